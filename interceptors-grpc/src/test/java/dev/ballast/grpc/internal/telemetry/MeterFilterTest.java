package dev.ballast.grpc.internal.telemetry;

import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import org.junit.jupiter.api.Test;

/** Gauges that a registry's filters merge into one. */
class MeterFilterTest extends Scenarios {
    private final MeterRegistry meters = new SimpleMeterRegistry();

    MeterFilterTest() {
        super(GrpcJavaTransport.inProcess());
    }

    enum Merging {
        IGNORED_TAG,
        REPLACED_VALUES,
        RENAMED_WITH_COMMON_TAGS
    }

    private void filter(Merging merging) {
        switch (merging) {
            case IGNORED_TAG -> meters.config().meterFilter(MeterFilter.ignoreTags("method"));
            case REPLACED_VALUES -> meters.config().meterFilter(MeterFilter.replaceTagValues("method", name -> "any"));
            case RENAMED_WITH_COMMON_TAGS ->
                meters.config()
                        .meterFilter(MeterFilter.ignoreTags("method"))
                        .meterFilter(MeterFilter.commonTags(Tags.of("method", "any")))
                        .meterFilter(new MeterFilter() {
                            @Override
                            public Meter.Id map(Meter.Id id) {
                                return id.withName("shop." + id.getName());
                            }
                        });
        }
    }

    private double breakers(String state) {
        return meters.find(
                        meters.find("ballast.breaker.state").gauge() == null
                                ? "shop.ballast.breaker.state"
                                : "ballast.breaker.state")
                .tag("state", state)
                .gauge()
                .value();
    }

    private double bulkhead(String gauge) {
        return meters.get("ballast.bulkhead." + gauge).gauge().value();
    }

    @EveryCombination
    void aMergedGaugeCountsTheBreakersInEachState(Merging merging, boolean behindAComposite) {
        filter(merging);
        MeterRegistry given = behindAComposite ? new CompositeMeterRegistry().add(meters) : meters;
        service.script(echo(), echo(), failing(UNAVAILABLE));
        Caller caller = rig.start(
                Side.CLIENT, createCircuitBreakerInterceptor(c -> c.threshold(1).metrics(given)));

        caller.call(ScenarioServiceGrpc.getReadMethod()).expectOk("hi");
        caller.call(ScenarioServiceGrpc.getOtherMethod()).expectOk("hi");
        caller.call().expect(UNAVAILABLE);

        assertThat(breakers("open")).isEqualTo(1);
        assertThat(breakers("closed")).isEqualTo(2);
    }

    @Test
    void mergedPoolsAddUpAndOneThatAnUpdateDropsLeavesTheOthers() {
        meters.config().meterFilter(MeterFilter.ignoreTags("pool"));
        String read = ScenarioServiceGrpc.getReadMethod().getFullMethodName();
        ReloadableInterceptor chain = Interceptors.createReloadableInterceptors(o ->
                o.metrics(meters).bulkhead(b -> b.capacity(3)).forMethods(read, m -> m.bulkhead(b -> b.capacity(5))));
        Caller caller = rig.start(Side.CLIENT, chain);
        caller.call(ScenarioServiceGrpc.getReadMethod()).expectOk("hi");
        service.script(holding());
        caller.call();
        service.run(1);

        assertThat(bulkhead("limit")).isEqualTo(8);
        assertThat(bulkhead("active")).isEqualTo(1);

        chain.update(o -> o.metrics(meters).bulkhead(b -> b.capacity(3)));

        assertThat(bulkhead("limit")).isEqualTo(3);
    }

    @Test
    void aPoolCountsOnceAfterAnUpdateHasPutACompositeAroundItsRegistry() {
        ReloadableInterceptor chain =
                Interceptors.createReloadableInterceptors(o -> o.metrics(meters).bulkhead(b -> b.capacity(3)));
        Caller caller = rig.start(Side.CLIENT, chain);
        caller.call().expectOk("hi");

        chain.update(o -> o.metrics(new CompositeMeterRegistry().add(meters)).bulkhead(b -> b.capacity(3)));
        caller.call().expectOk("hi");

        assertThat(bulkhead("limit")).isEqualTo(3);
    }

    @Test
    void aGaugeThatACompositeDeniesReachesNoMember() {
        MeterRegistry composite = new CompositeMeterRegistry().add(meters);
        composite.config().meterFilter(MeterFilter.denyNameStartsWith("ballast.bulkhead.limit"));

        rig.start(Side.CLIENT, createBulkheadInterceptor(b -> b.metrics(composite)))
                .call()
                .expectOk("hi");

        assertThat(bulkhead("queued")).isZero();
        assertThat(meters.find("ballast.bulkhead.limit").gauges()).isEmpty();
    }

    @EveryCombination
    void aMergedGaugeThatWasRemovedComesBackWithAllItsSources(boolean behindAComposite) {
        meters.config().meterFilter(MeterFilter.ignoreTags("side"));
        MeterRegistry given = behindAComposite ? new CompositeMeterRegistry().add(meters) : meters;
        rig.start(Side.SERVER, createBulkheadInterceptor(b -> b.capacity(3).metrics(given)))
                .call()
                .expectOk("hi");

        given.clear();
        rig.start(Side.CLIENT, createBulkheadInterceptor(b -> b.capacity(5).metrics(given)))
                .call()
                .expectOk("hi");

        assertThat(bulkhead("limit")).isEqualTo(8);
    }
}
