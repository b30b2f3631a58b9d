package dev.ballast.grpc.internal.telemetry;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.Interceptors.createValidationInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Handler.throwing;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import dev.ballast.grpc.scenario.v1.Response;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What a Prometheus scrape says of each stage. Time is virtual, so durations are exact. */
public abstract class MetricsScenarios extends Scenarios {
    private static final String UNARY = Kind.UNARY.method().getFullMethodName();

    private final Prometheus prometheus = new Prometheus();
    private final MeterRegistry registry = prometheus.registry;
    private Side side;

    protected MetricsScenarios(Transport transport) {
        super(transport);
    }

    @AfterEach
    void stopPrometheus() {
        prometheus.close();
    }

    private Caller start(Side side, Consumer<DefaultChainOptions.Builder> options) {
        return startAlone(side, () -> createDefaultInterceptors(o -> options.accept(o.metrics(registry))));
    }

    private Caller startAlone(Side side, Supplier<RpcInterceptor> interceptor) {
        this.side = side;
        return rig.startVirtual(side, interceptor);
    }

    /** Waits for the value of this side's one series with these labels, given as names and values. */
    private void expect(double value, String name, String... labels) {
        Map<String, String> wanted = new HashMap<>(Map.of("side", side == Side.SERVER ? "server" : "client"));
        for (int i = 0; i < labels.length; i += 2) {
            wanted.put(labels[i], labels[i + 1]);
        }
        Eventually.asserted(() -> assertThat(prometheus.value(name, wanted))
                .as("%s%s", name, wanted)
                .isEqualTo(value));
    }

    @EveryCombination
    void callsAreCountedAndTimedByMethodAndCode(Side side, Kind kind) {
        String method = kind.method().getFullMethodName();
        service.script(holding(), echo(), failing(NOT_FOUND), holding());
        Caller caller = start(side, o -> {});

        SentCall slow = caller.call(kind);
        Run run = service.run(0);
        rig.time().advance(ofMillis(1500));
        run.reply("late");
        slow.expectOk("late");
        caller.call(kind).expectOk("hi");
        caller.call(kind).expect(NOT_FOUND);
        SentCall abandoned = caller.call(kind);
        service.run(3);
        abandoned.cancel();

        expect(2, "ballast_calls_seconds_count", "method", method, "code", "OK");
        expect(1.5, "ballast_calls_seconds_sum", "method", method, "code", "OK");
        expect(1, "ballast_calls_seconds_count", "method", method, "code", "NOT_FOUND");
        expect(1, "ballast_calls_seconds_count", "method", method, "code", "CANCELLED");
    }

    @Test
    void aHiddenExceptionCountsUnderTheCodeThatTheCallerSaw() {
        service.script(throwing(new IllegalStateException("secret")));

        start(Side.SERVER, o -> {}).call().expect(INTERNAL);

        expect(1, "ballast_calls_seconds_count", "method", UNARY, "code", "INTERNAL");
    }

    @EveryCombination
    void aTimeoutIsCountedOnce(Side side) {
        service.script(holding());
        SentCall reply = start(side, o -> {}).call();
        service.run(0);
        expect(0, "ballast_timeouts_total", "method", UNARY);

        rig.time().advance(ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED);
        expect(1, "ballast_timeouts_total", "method", UNARY);
        expect(30, "ballast_calls_seconds_sum", "code", "DEADLINE_EXCEEDED");
    }

    @EveryCombination
    void theBulkheadShowsItsPermitsQueueWaitsAndRefusals(Side side) {
        service.script(holding());
        Caller caller = start(side, o -> o.bulkhead(b -> b.capacity(2).queueSize(1)));
        caller.call().awaitArrival();
        caller.call().awaitArrival();
        caller.call().awaitArrival();
        expect(2, "ballast_bulkhead_active", "pool", "*");
        expect(1, "ballast_bulkhead_queued", "pool", "*");
        caller.call().expect(RESOURCE_EXHAUSTED);
        expect(1, "ballast_bulkhead_refusals_total", "method", UNARY);

        rig.time().advance(ofMillis(250));
        IntStream.range(0, 3).forEach(i -> service.run(i).reply("done"));

        expect(0, "ballast_bulkhead_active");
        expect(0, "ballast_bulkhead_queued");
        expect(1, "ballast_bulkhead_wait_seconds_count", "method", UNARY);
        expect(0.25, "ballast_bulkhead_wait_seconds_sum", "method", UNARY);
        expect(1, "ballast_calls_seconds_count", "code", "RESOURCE_EXHAUSTED");
    }

    @EveryCombination
    void aPatternsOwnPoolIsNamedAfterIt(Side side) {
        String admin = AdminServiceGrpc.SERVICE_NAME + "/*";
        service.script(holding());
        Caller caller = start(side, o -> o.forMethods(admin, m -> m.bulkhead(b -> b.capacity(5))));

        caller.call();
        caller.call(AdminServiceGrpc.getResetMethod());
        caller.call(AdminServiceGrpc.getResetMethod());

        expect(1, "ballast_bulkhead_active", "pool", "*");
        expect(2, "ballast_bulkhead_active", "pool", admin);
    }

    @EveryCombination
    void gaugesOfTwoChainsInOneRegistryAddUp(Side side) {
        service.script(holding());

        start(side, o -> {}).call();
        start(side, o -> {}).call();

        expect(2, "ballast_bulkhead_active", "pool", "*");
    }

    @EveryCombination
    void theBreakerShowsItsStateTransitionsAndRefusals(Side side) {
        service.script(failing(INTERNAL), failing(INTERNAL), holding());
        Caller caller = start(side, o -> o.circuitBreaker(c -> c.threshold(2)));
        String authority = side == Side.SERVER ? "" : caller.channel().authority();
        caller.call().expect(INTERNAL);
        expect(1, "ballast_breaker_state", "method", UNARY, "authority", authority, "state", "closed");

        caller.call().expect(INTERNAL);
        caller.call().expect(UNAVAILABLE);
        expect(0, "ballast_breaker_state", "state", "closed");
        expect(1, "ballast_breaker_state", "state", "open");
        expect(1, "ballast_breaker_refusals_total", "method", UNARY);

        rig.time().advance(ofSeconds(31));
        SentCall probe = caller.call();
        expect(1, "ballast_breaker_state", "state", "half_open");
        service.run(2).reply("well");
        probe.expectOk("well");

        expect(1, "ballast_breaker_state", "state", "closed");
        for (String state : List.of("open", "half_open", "closed")) {
            expect(1, "ballast_breaker_transitions_total", "method", UNARY, "authority", authority, "state", state);
        }
    }

    @EveryCombination
    void retriesAndTheBudgetsRefusalAreCountedAndTheCallOnlyOnce(Side side) {
        service.script(failing(UNAVAILABLE));
        SentCall reply =
                start(side, o -> o.retry(r -> r.jitter(0).budget(6, 0.1))).call();

        rig.passBackoff();
        service.run(1);
        rig.passBackoff();

        reply.expect(UNAVAILABLE);
        expect(2, "ballast_retries_total", "method", UNARY);
        expect(1, "ballast_retry_budget_refusals_total", "method", UNARY);
        expect(1, "ballast_calls_seconds_count", "code", "UNAVAILABLE");
        expect(0.6, "ballast_calls_seconds_sum", "code", "UNAVAILABLE");
    }

    @EveryCombination
    void aFallbackCountsOnlyWhenItAnswers(Side side) {
        service.script(failing(INTERNAL));
        Caller caller = start(
                side,
                o -> o.fallback(f -> f.on(
                        Kind.UNARY.method(),
                        (request, status) -> request.getText().equals("hi") ? Wire.response("spare") : null)));

        caller.call("hi").expectOk("spare");
        caller.call("declined").expect(INTERNAL);

        expect(1, "ballast_fallbacks_total", "method", UNARY);
        expect(1, "ballast_calls_seconds_count", "code", "OK");
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void validationFailuresAreCountedForRequestsAndResponses(Side side, Kind kind) {
        String method = kind.method().getFullMethodName();
        service.script(run -> run.reply(Response.newBuilder().setTotalCount(-1).build()));
        Caller caller = start(side, o -> o.validation(v -> v.validateResponses(true)));

        caller.call(kind, Wire.INVALID).expect(INVALID_ARGUMENT);
        caller.call(kind, Wire.INVALID).expect(INVALID_ARGUMENT);
        caller.call(kind).expect(INTERNAL);

        expect(2, "ballast_validation_failures_total", "method", method, "message", "request");
        expect(1, "ballast_validation_failures_total", "method", method, "message", "response");
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void singleStagesReportToTheirOwnRegistry(Side side) {
        service.script(failing(UNAVAILABLE));
        Caller caller = startAlone(
                side,
                () -> chain(
                        createRateLimitInterceptor(
                                r -> r.limit(2).period(ofDays(1)).metrics(registry)),
                        createValidationInterceptor(v -> v.metrics(registry)),
                        createTimeoutInterceptor(t -> t.metrics(registry)),
                        createBulkheadInterceptor(b -> b.metrics(registry)),
                        createFallbackInterceptor(f -> f.handler((call, status) -> Wire.response("spare"))
                                .metrics(registry)),
                        createCircuitBreakerInterceptor(c -> c.threshold(1).metrics(registry)),
                        createRetryInterceptor(r -> r.maxRetries(1).metrics(registry))));

        caller.call(Kind.UNARY, Wire.INVALID).expect(INVALID_ARGUMENT);
        SentCall reply = caller.call();
        rig.passBackoff();
        reply.expectOk("spare");
        caller.call().expect(RESOURCE_EXHAUSTED);

        expect(1, "ballast_ratelimit_refusals_total", "method", UNARY);
        expect(1, "ballast_validation_failures_total", "method", UNARY);
        expect(0, "ballast_timeouts_total", "method", UNARY);
        expect(0, "ballast_bulkhead_active");
        expect(1, "ballast_fallbacks_total", "method", UNARY);
        expect(1, "ballast_breaker_state", "state", "open");
        expect(1, "ballast_retries_total", "method", UNARY);
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void aStagesOwnRegistryTakesThePlaceOfTheChains(Side side) {
        MeterRegistry own = new SimpleMeterRegistry();

        start(side, o -> o.validation(v -> v.metrics(own)))
                .call(Kind.UNARY, Wire.INVALID)
                .expect(INVALID_ARGUMENT);

        assertThat(own.get("ballast.validation.failures").counter().count()).isEqualTo(1);
        expect(1, "ballast_calls_seconds_count", "code", "INVALID_ARGUMENT");
        assertThat(prometheus.scrape()).noneMatch(sample -> sample.name().startsWith("ballast_validation"));
    }

    @EveryCombination
    void aRegistryThatRefusesMetersHarmsNoCall(Side side) {
        registry.config().meterFilter(new MeterFilter() {
            @Override
            public Meter.Id map(Meter.Id id) {
                throw new IllegalArgumentException("no meters today");
            }
        });

        start(side, o -> {}).call().expectOk("hi");

        assertThat(logs.await("refused the meter ballast.calls").stack()).contains("no meters today");
    }
}
