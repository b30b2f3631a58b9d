package dev.ballast.armeria.scenario;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAUTHENTICATED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.Side;
import dev.ballast.grpc.call.CallInterceptor;
import dev.ballast.grpc.call.RpcCall;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;

/** Metrics, events, a user's function and the rate limit, with Armeria at both ends. */
class ObserveTest extends Scenarios {
    ObserveTest() {
        super(new MixedTransport(MixedTransport.BLOCKING, MixedTransport.ARMERIA));
    }

    @EveryCombination
    void aRetriedCallShowsInTheMetersAndTheEvents(Side side) {
        MeterRegistry registry = new SimpleMeterRegistry();
        List<ChainEvent> events = new CopyOnWriteArrayList<>();
        service.script(failing(UNAVAILABLE), echo());

        rig.start(
                        side,
                        createDefaultInterceptors(
                                o -> o.metrics(registry).onEvent(events::add).retry(Chains::quickly)))
                .call()
                .expectOk("hi");

        String[] tags = {
            "side",
            side == Side.SERVER ? "server" : "client",
            "method",
            Kind.UNARY.method().getFullMethodName()
        };
        assertThat(registry.get("ballast.calls")
                        .tags(tags)
                        .tag("code", "OK")
                        .timer()
                        .count())
                .isEqualTo(1);
        assertThat(registry.get("ballast.retries").tags(tags).counter().count()).isEqualTo(1);
        assertThat(events).singleElement().isInstanceOf(ChainEvent.Retry.class);
    }

    @EveryCombination
    void aFunctionChecksAndRedactsEveryKindOfCall(Side side, Kind kind) {
        CallInterceptor function = (call, next) -> CompletableFuture.supplyAsync(
                        () -> call.headers().containsKey(Wire.NOTE), rig.pool())
                .thenCompose(known -> known
                        ? next.onResponse(response -> Wire.response("***")).proceed()
                        : next.fail(Status.UNAUTHENTICATED));
        Caller caller = rig.start(side, createInterceptor(function));

        caller.call(kind).expect(UNAUTHENTICATED);
        caller.withHeader(Wire.NOTE, "token").call(kind).expectOk("***");

        assertThat(service.runs()).hasSize(1);
    }

    @EveryCombination
    void theRateLimitRefusesEveryKindOfCallWithAPushback(Side side, Kind kind, boolean keyed) {
        Caller caller = rig.startVirtual(
                side, () -> createRateLimitInterceptor(r -> (keyed ? r.key(RpcCall::method) : r).limit(1)));
        caller.call(kind).expectOk("hi");
        rig.time().advance(ofMillis(300));

        SentCall refused = caller.call(kind).expect(RESOURCE_EXHAUSTED, "Rate limit exceeded (1 per 1000ms)");

        assertThat(refused.trailers().get(Wire.PUSHBACK)).isEqualTo("700");
        assertThat(service.runs()).hasSize(1);
    }
}
