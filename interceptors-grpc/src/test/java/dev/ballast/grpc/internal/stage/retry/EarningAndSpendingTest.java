package dev.ballast.grpc.internal.stage.retry;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Status;
import java.time.Duration;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What earns a client its retries, and what costs it none. */
class EarningAndSpendingTest {
    private static final String READ = getReadMethod().getFullMethodName();
    private static final String WRITE = getUnaryMethod().getFullMethodName();

    private final VirtualService service = new VirtualService();

    @BeforeEach
    void unlimited() {
        service.workers = 1000;
        service.deadline = Duration.ofSeconds(30);
    }

    @AfterEach
    void stop() {
        service.close();
    }

    /** Of six reads that each fail once. */
    private int readsThatAreRetried() {
        service.pass(0.1);
        service.failing = 1;
        VirtualService.Results reads = service.burst(getReadMethod(), 6);
        service.failing = 0;
        service.pass(1);
        return reads.ok().size();
    }

    static Stream<Named<Supplier<RpcInterceptor>>> chains() {
        return Stream.of(
                Named.of("the adaptive chain", Interceptors::createAdaptiveInterceptors),
                Named.of("retry alone", () -> createRetryInterceptor(r -> r.adaptive(true))),
                Named.of(
                        "no retry for writes",
                        () -> createAdaptiveInterceptors(o -> o.forMethods(WRITE, m -> m.retry(false)))),
                Named.of(
                        "a throttle for writes",
                        () -> createAdaptiveInterceptors(
                                o -> o.forMethods(WRITE, m -> m.retry(r -> r.adaptive(false))))),
                Named.of(
                        "any failure is retryable",
                        () -> createAdaptiveInterceptors(o -> o.retry(r -> r.retryIf(status -> true)))),
                Named.of(
                        "retry for reads only",
                        () -> createAdaptiveInterceptors(o -> o.retry(false).forMethods(READ, m -> m.retry(true)))),
                Named.of(
                        "more attempts for reads",
                        () -> createAdaptiveInterceptors(o -> o.forMethods(READ, m -> m.retry(r -> r.maxRetries(5))))));
    }

    @ParameterizedTest
    @MethodSource("chains")
    void writesEarnTheRetriesOfReads(Supplier<RpcInterceptor> chain) {
        service.start(Side.CLIENT, chain).burst(getUnaryMethod(), 100);

        assertThat(readsThatAreRetried()).isEqualTo(6);
    }

    @Test
    void anAnswerThatTurnsTheRequestDownEarnsToo() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).offer(100, 1, VirtualService.INVALID);

        assertThat(readsThatAreRetried()).isEqualTo(6);
    }

    @Test
    void anAnswerThatTheUserRetriesEarnsNothing() {
        service.start(
                        Side.CLIENT,
                        () -> createAdaptiveInterceptors(
                                o -> o.retry(r -> r.retryIf(status -> status.getCode() != Status.Code.INTERNAL))))
                .offer(100, 1, VirtualService.INVALID);

        assertThat(readsThatAreRetried()).isZero();
    }

    @Test
    void aWriteThatFailsEarnsNothing() {
        service.start(Side.CLIENT, Interceptors::createAdaptiveInterceptors).failing = 1;
        service.burst(getUnaryMethod(), 100);

        assertThat(readsThatAreRetried()).isOne();
    }

    @Test
    void aWriteThatAFallbackAnswersEarnsNothing() {
        service.start(
                Side.CLIENT,
                () -> chain(
                        createRetryInterceptor(r -> r.adaptive(true)),
                        createFallbackInterceptor(f -> f.handler(
                                (call, status) -> call.method().equals(WRITE) ? Wire.response("spare") : null))));
        service.failing = 1;
        assertThat(service.burst(getUnaryMethod(), 100).ok()).hasSize(100);

        assertThat(readsThatAreRetried()).isOne();
    }

    @Test
    void eachWriteEarnsOnlyItsTenthWhileAllReadsFail() {
        service.start(Side.CLIENT, () -> createAdaptiveInterceptors(o -> o.circuitBreaker(false)));
        for (int i = 0; i < 100; i++) {
            service.failing = 0;
            service.once(getUnaryMethod(), VirtualService.INVALID);
            service.failing = 1;
            service.once(getReadMethod(), "");
        }
        service.pass(3);

        assertThat(service.attempts).isEqualTo(200 + 10 + 2);
    }

    @Test
    void waitingForTheClientsOwnBulkheadCostsNothing() {
        service.start(
                Side.CLIENT,
                () -> chain(
                        createAdaptiveInterceptors(),
                        createBulkheadInterceptor(b -> b.capacity(10).queueSize(0))));
        VirtualService.Results reads = service.burst(getReadMethod(), 25);
        service.pass(3);

        assertThat(reads.ok()).hasSize(25);
    }

    static Stream<Named<Supplier<RpcInterceptor>>> limitedChains() {
        return Stream.of(
                Named.of("chained", () -> chain(createAdaptiveInterceptors(), tenASecond())),
                Named.of("on the builder", () -> createAdaptiveInterceptors(o -> o.rateLimit(r -> r.limit(10)))),
                Named.of(
                        "with a small throttle",
                        () -> chain(
                                createDefaultInterceptors(o -> o.bulkhead(false).retry(r -> r.budget(4, 0.1))),
                                tenASecond())));
    }

    private static RpcInterceptor tenASecond() {
        return createRateLimitInterceptor(r -> r.limit(10));
    }

    @ParameterizedTest
    @MethodSource("limitedChains")
    void waitingForTheClientsOwnRateLimitCostsNothing(Supplier<RpcInterceptor> chain) {
        VirtualService.Results reads = service.start(Side.CLIENT, chain).burst(getReadMethod(), 25);
        service.pass(3);

        assertThat(reads.ok()).hasSize(25);
        assertThat(service.attempts).isEqualTo(25);
    }

    @Test
    void waitingForALimitThatWasAddedSeparatelyCostsNothing() {
        service.start(Side.CLIENT, EarningAndSpendingTest::tenASecond).behind(Interceptors::createAdaptiveInterceptors);
        VirtualService.Results reads = service.burst(getReadMethod(), 25);
        service.pass(3);

        assertThat(reads.ok()).hasSize(25);
    }

    @Test
    void waitingForAServersRateLimitTakesCredit() {
        service.start(Side.SERVER, EarningAndSpendingTest::tenASecond).behind(Interceptors::createAdaptiveInterceptors);
        VirtualService.Results reads = service.burst(getReadMethod(), 25);
        service.pass(3);

        assertThat(reads.ok()).hasSize(11);
    }
}
