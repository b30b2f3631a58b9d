package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.event.Level;

/** A client's adaptive breaker refuses only what the backend would not have served. Retry is off, so that it hides nothing. */
class AdaptiveBreakerTest {
    private final VirtualService service = new VirtualService();

    @BeforeEach
    void start() {
        service.workers = 10_000;
        service.deadline = ofSeconds(10);
        service.start(Side.CLIENT, () -> createAdaptiveInterceptors(o -> o.retry(false)));
    }

    @AfterEach
    void stop() {
        service.close();
    }

    private static List<VirtualService.Result> refused(VirtualService.Results results) {
        return results.failed().stream()
                .filter(result ->
                        String.valueOf(result.status().getDescription()).startsWith("Circuit breaker"))
                .toList();
    }

    private void outage(int seconds) {
        service.failing = 1;
        assertThat(refused(service.offer(100, seconds))).isNotEmpty();
        service.failing = 0;
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 3, 10})
    void aSlowProbesSuccessCountsThoughLaterProbesHaveFailed(int replicas) {
        outage(15);
        service.work = ofMillis(1500);
        service.fails = attempt -> attempt % replicas != 0;

        service.offer(100, 1.5 + 0.3 * replicas);

        assertThat(refused(service.offer(100, 10))).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(doubles = {0.6, 0.8, 0.9})
    void quickFailuresOpenNothingWhileTheOtherCallsAreStillBeingServed(double share) {
        service.work = ofSeconds(1);
        service.failing = share;

        VirtualService.Results batch = service.burst(getReadMethod(), 300);

        assertThat(refused(batch)).isEmpty();
        assertThat(refused(service.offer(100, 10))).isEmpty();
    }

    @Test
    void aBackendThatServesOneCallInFiftyIsSoonLeftToDoSo() {
        service.fails = attempt -> attempt % 50 != 0;
        service.offer(100, 5);

        assertThat(service.offer(100, 20).ok()).hasSizeBetween(39, 40);
    }

    @Test
    void theSuccessOfACallThatWasInFlightBehindTheFailuresClosesIt() {
        service.deadline = ofSeconds(1);
        service.offer(100, 2, VirtualService.HANG);
        service.deadline = null;
        service.work = ofMillis(500);
        service.once(getReadMethod(), "");
        service.work = ofSeconds(20);
        assertThat(refused(service.offer(100, 0.49))).isNotEmpty();
        service.pass(0.02);

        assertThat(refused(service.burst(getReadMethod(), 10))).isEmpty();
    }

    @Test
    void aSuccessFromBeforeTheOutageDoesNot() {
        service.work = ofSeconds(1);
        service.once(getReadMethod(), "");
        service.failing = 1;
        service.offer(100, 1.01);

        assertThat(refused(service.burst(getReadMethod(), 10))).hasSizeGreaterThan(8);
    }

    @Test
    void aSlowMethodHasItsCallsBackBeforeTheProbeIsAnswered() {
        service.work = ofSeconds(5);
        service.offer(100, 1);
        service.pass(5);
        outage(2);

        assertThat(refused(service.offer(100, 5))).hasSizeLessThan(40);
    }

    @Test
    void probesThatHangWhereSuccessesWereQuickCloseNothing() {
        service.offer(100, 1);
        outage(1);
        service.attempts = 0;

        service.offer(100, 15, VirtualService.HANG);

        assertThat(service.attempts).isBetween(50, 120);
    }

    @Test
    void aBatchIsNotRefusedForTheFailuresOfTheLastOne() {
        outage(1);
        service.pass(10);

        assertThat(refused(service.burst(getReadMethod(), 300))).isEmpty();
    }

    @Test
    void aBatchAfterAnOutageIsNotRefusedForItsOwnFirstFailures() {
        outage(1);
        service.pass(10);
        service.work = ofSeconds(1);
        service.fails = attempt -> attempt % 5 < 3;
        service.attempts = 4;

        assertThat(refused(service.burst(getReadMethod(), 300))).isEmpty();
    }

    @Test
    void oneSuccessAfterALongOutageDoesNotDisarmIt() {
        outage(120);
        service.pass(1);
        service.once(getReadMethod(), "");
        service.pass(0.1);
        service.failing = 1;

        assertThat(refused(service.burst(getReadMethod(), 300))).hasSize(200);
    }

    @Test
    void aBatchThatFindsTheBackendStillDeadIsRefused() {
        outage(1);
        service.pass(10);
        service.failing = 1;

        assertThat(refused(service.burst(getReadMethod(), 300))).hasSizeBetween(290, 292);
    }

    @Test
    void halfAMinuteIntoAnOutageItStillProbesTwiceASecond() {
        outage(30);
        service.attempts = 0;

        outage(10);

        assertThat(service.attempts).isBetween(20, 30);
    }

    @Test
    void anOutageLogsItsStartAndItsEndButNotItsProbes() {
        try (Logs logs = new Logs()) {
            outage(2);
            service.offer(100, 1);

            assertThat(logs.aboveDebug())
                    .filteredOn(line -> line.logger().equals("dev.ballast.breaker"))
                    .extracting(Logs.Line::level)
                    .containsExactly(Level.WARN, Level.INFO);
        }
    }

    @Test
    void itOpensWhereSomeCallsHangAndTheOthersFailAtOnce() {
        service.deadline = ofSeconds(1);
        service.failing = 1;
        service.offer(100, 5, "", VirtualService.HANG);

        assertThat(refused(service.offer(100, 2, "", VirtualService.HANG))).hasSizeGreaterThan(170);
    }
}
