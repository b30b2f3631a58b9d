package dev.ballast.grpc.internal.stage.ratelimit;

import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.core.internal.stage.ratelimit.UnusableKeyException;
import dev.ballast.grpc.options.RateLimitOptions;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What a process makes of a store's answers, which the test gives. */
class LeasesTest {
    private record Asked(String key, int wanted, CompletableFuture<RateLimitStore.Lease> answer) {}

    private final VirtualService service = new VirtualService();
    private final Deque<Asked> asked = new ArrayDeque<>();

    @AfterEach
    void stop() {
        service.close();
    }

    private void start(Side side, Consumer<RateLimitOptions.Builder> options) {
        service.start(
                side,
                () -> createRateLimitInterceptor(r ->
                        options.accept(r.limit(100).store((key, limit, period, wanted) -> {
                            asked.add(new Asked(key, wanted, new CompletableFuture<>()));
                            return asked.getLast().answer();
                        }))));
    }

    private VirtualService.Results burst(int calls) {
        return service.burst(ScenarioServiceGrpc.getReadMethod(), calls);
    }

    private void grant(int permits, int millisLeft) {
        asked.remove().answer().complete(new RateLimitStore.Lease(permits, ofMillis(millisLeft)));
    }

    @ParameterizedTest
    @EnumSource(Side.class)
    void callsThatWaitTogetherShareARequestAndARefusalIsRemembered(Side side) {
        start(side, r -> {});
        VirtualService.Results results = burst(6);
        assertThat(asked).extracting(Asked::key).containsExactly(side.name().toLowerCase(Locale.ROOT));
        grant(1, 500);
        assertThat(asked).extracting(Asked::wanted).containsExactly(5);
        grant(3, 500);

        assertThat(service.attempts).isEqualTo(4);
        assertThat(results.failed())
                .hasSize(2)
                .allMatch(result -> "501".equals(result.trailers().get(Wire.PUSHBACK)));
        assertThat(service.offer(100, 0.5).failed()).hasSize(50);
        assertThat(asked).isEmpty();
    }

    @Test
    void aRememberedRefusalsPushbackIsWhatIsLeftOfThePeriod() {
        start(Side.SERVER, r -> {});
        burst(1);
        grant(0, 500);

        service.pass(0.2);

        assertThat(burst(1).failed())
                .extracting(result -> result.trailers().get(Wire.PUSHBACK))
                .containsExactly("301");
    }

    @Test
    void anAnsweredRequestLeavesNoTimer() {
        start(Side.SERVER, r -> {});
        service.deadline = null;
        burst(1);

        grant(0, 500);

        assertThat(service.time.pending()).isEmpty();
    }

    @Test
    void aStoreWhosePeriodIsEndingIsAskedAgainOnlyAMillisecondLater() {
        start(Side.SERVER, r -> {});
        burst(1);

        grant(1, 0);
        assertThat(asked).isEmpty();

        service.pass(0.001);
        assertThat(asked).hasSize(1);
    }

    @Test
    void theWaitForTheNextPeriodEndsWithTheTimeout() {
        start(Side.SERVER, r -> r.storeTimeout(ofMillis(30)));
        burst(1);
        service.pass(0.0295);

        grant(1, 0);
        service.pass(0.0006);

        assertThat(service.attempts).isEqualTo(1);
        assertThat(asked).isEmpty();
    }

    @Test
    void aPermitIsNotUsedOnceItsPeriodMayHaveEnded() {
        start(Side.SERVER, r -> {});
        burst(1);
        service.pass(0.01);

        grant(1, 9);
        service.pass(0.001);
        assertThat(service.attempts).isZero();

        grant(1, 1000);
        assertThat(service.attempts).isEqualTo(1);
    }

    @Test
    void noCallWaitsLongerThanTheTimeoutThoughEachAnswerIsInTime() {
        start(Side.SERVER, r -> r.storeTimeout(ofMillis(30)));
        burst(2);
        service.pass(0.02);
        grant(1, 500);

        service.pass(0.0099);
        assertThat(service.attempts).isEqualTo(1);
        service.pass(0.0001);
        assertThat(service.attempts).isEqualTo(2);
    }

    @Test
    void aStoreThatIsDownGetsOnlyProbesAndNoCallWaitsForThem() {
        start(Side.SERVER, r -> {});
        service.workers = 1000;
        burst(1);
        asked.remove().answer().completeExceptionally(new IOException("gone"));

        VirtualService.Results results = service.offer(1000, 0.9);

        assertThat(results.ok()).hasSize(99).allMatch(result -> result.latency().equals(service.work));
        assertThat(asked).hasSizeBetween(2, 9).allMatch(request -> request.wanted() == 0);
    }

    @Test
    void aStoreThatTakesOverAThirdOfTheTimeoutStaysDown() {
        start(Side.SERVER, r -> r.storeTimeout(ofMillis(90)));
        burst(1);
        asked.remove().answer().completeExceptionally(new IOException("gone"));
        burst(1);

        service.pass(0.035);
        grant(0, 500);
        service.pass(0.2);
        burst(1);

        assertThat(asked)
                .as("a probe, which asks for no permit")
                .extracting(Asked::wanted)
                .containsExactly(0);
    }

    @Test
    void aKeyThatTheStoreCannotCountIsCountedAloneTriedSeldomAndLoggedOnce() {
        AtomicInteger requests = new AtomicInteger();
        service.workers = 1000;
        try (Logs logs = new Logs()) {
            service.start(
                    Side.SERVER,
                    () -> createRateLimitInterceptor(r -> r.limit(100).store((key, limit, period, wanted) -> {
                        requests.incrementAndGet();
                        return CompletableFuture.failedFuture(new UnusableKeyException("it holds a list"));
                    })));

            assertThat(service.offer(1000, 0.9).ok()).hasSize(100);

            assertThat(requests).hasValueBetween(2, 10);
            assertThat(logs.aboveDebug())
                    .singleElement()
                    .satisfies(line -> assertThat(line.message())
                            .endsWith("cannot count one key, so this process counts it alone: it holds a list"));
        }
    }

    @Test
    void aProbeThatFindsItsKeyUnusableEndsTheOutage() {
        start(Side.SERVER, r -> {});
        burst(1);
        asked.remove().answer().completeExceptionally(new IOException("gone"));
        burst(1);
        asked.remove().answer().completeExceptionally(new UnusableKeyException("it holds a list"));

        service.pass(0.2);
        burst(1);

        assertThat(asked).extracting(Asked::wanted).containsExactly(1);
    }

    @Test
    void aStoreThatThrowsIsDown() {
        service.start(
                Side.SERVER,
                () -> createRateLimitInterceptor(r -> r.limit(1).store((key, limit, period, wanted) -> {
                    throw new IllegalStateException();
                })));

        assertThat(burst(2).failed()).hasSize(1);
        assertThat(service.attempts).isEqualTo(1);
    }

    @Test
    void aCallThatLeftTakesNoPermit() {
        start(Side.CLIENT, r -> {});
        service.deadline = ofMillis(5);
        VirtualService.Results left = burst(1);
        service.pass(0.01);

        grant(1, 500);
        burst(1);

        assertThat(left.failed()).hasSize(1);
        assertThat(service.attempts).isEqualTo(1);
        assertThat(asked).isEmpty();
    }

    @Test
    void keysWithoutAPlaceKeepTheirOwnLimitAndCannotFloodTheStore() {
        AtomicInteger keys = new AtomicInteger();
        start(Side.SERVER, r -> r.limit(2).maxKeys(1).key(call -> "key " + keys.incrementAndGet()));

        VirtualService.Results results = burst(10);

        assertThat(asked)
                .extracting(Asked::key)
                .hasSize(3)
                .doesNotHaveDuplicates()
                .allMatch(key -> key.matches("server:[0-9a-f]{64}"));
        assertThat(results.failed())
                .hasSize(7)
                .allMatch(result -> result.status().getDescription().contains("beyond maxKeys"));
    }

    @Test
    void noPermitIsAskedForCallsThatHaveLeft() {
        start(Side.CLIENT, r -> {});
        burst(2);
        service.deadline = ofMillis(5);
        burst(50);
        service.pass(0.01);

        grant(1, 500);

        assertThat(asked).extracting(Asked::wanted).containsExactly(1);
    }

    @Test
    void aProcessAsksAheadByOnePeriodsUseWhereverInItThatLay() {
        start(Side.SERVER, r -> {});
        for (int period = 0; period < 3; period++) {
            service.pass(0.6);
            burst(100);
            while (!asked.isEmpty()) {
                grant(asked.element().wanted(), 400);
            }
            service.pass(0.4);
        }

        burst(1);
        assertThat(asked).extracting(Asked::wanted).containsExactly(1 + 100 / 20);
    }

    @Test
    void aProcessThatWasIdleForAPeriodAsksNothingAhead() {
        start(Side.SERVER, r -> {});
        burst(100);
        grant(1, 1000);
        grant(99, 1000);

        service.pass(2.5);
        burst(1);

        assertThat(asked).extracting(Asked::wanted).containsExactly(1);
    }

    @Test
    void aStoreThatKeepsFailingAgainDoesNotFillTheLog() {
        service.workers = 1000;
        try (Logs logs = new Logs()) {
            service.start(
                    Side.SERVER,
                    () -> createRateLimitInterceptor(r -> r.limit(100)
                            .store((key, limit, period, wanted) -> wanted == 0
                                    ? CompletableFuture.completedFuture(new RateLimitStore.Lease(0, period))
                                    : CompletableFuture.failedFuture(new IOException()))));

            service.offer(100, 30);

            assertThat(logs.aboveDebug()).hasSizeBetween(10, 24);
        }
    }
}
