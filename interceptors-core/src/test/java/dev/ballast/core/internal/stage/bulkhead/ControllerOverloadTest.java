package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.ballast.core.internal.stage.bulkhead.ReviewResult.Mode;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A method usually gets 1,000 calls a second, which take 10 ms and have a budget of 2 s. */
class ControllerOverloadTest {
    /** The calls that arrive and that succeed in a second, and the number in flight. */
    private record Rates(int arrived, int fast, int slow, int inFlight) {}

    private static final Rates USUAL = new Rates(1000, 1000, 0, 10);
    private static final Rates SURGE = new Rates(3000, 0, 1000, 200);

    private final Controller controller = new Controller();
    private final MethodTraffic get = new MethodTraffic();
    private final MethodTraffic put = new MethodTraffic();
    private final Map<MethodTraffic, Rates> rates = new LinkedHashMap<>();
    private final List<Decision> decisions = new ArrayList<>();
    private boolean prefersWaiting;
    private int queued;
    private long now;

    /** Sets one method's rates, and then reviews all methods every 100 ms. Returns the last result. */
    private ReviewResult run(MethodTraffic traffic, Rates newRates, int millis) {
        rates.put(traffic, newRates);
        List<MethodState> methods =
                rates.keySet().stream().map(each -> each.method).toList();
        ReviewResult result = null;
        for (int i = 0; i < millis / 100; i++) {
            now += 100_000_000;
            rates.forEach((each, r) -> each.count(r.arrived() / 10, r.fast() / 10, r.slow() / 10, r.inFlight()));
            result = controller.review(methods, new Controller.Inputs(queued, 1, 1, prefersWaiting, now), decisions);
        }
        return result;
    }

    /** The calls pile up and then slow down, which adds 100 to the limit. */
    private void limitBySurge(MethodTraffic traffic) {
        run(traffic, new Rates(3000, 1000, 0, 200), 100);
        assertThat(run(traffic, SURGE, 100).isLimited(traffic.method)).isTrue();
    }

    /** Samples a round of calls that each take {@code millis}, and reviews it. */
    private ReviewResult round(int inFlight, int millis) {
        Rates surge = new Rates(3000, 0, 1000, inFlight);
        SamplingRound round = run(get, surge, 100).round();
        for (int i = 0; i < 200; i++) {
            round.add(get.method.stats, 1, inFlight, now).ended(now + millis * 1_000_000L, true);
        }
        return run(get, surge, 100);
    }

    private String lastReason() {
        return decisions.get(decisions.size() - 1).reason();
    }

    @Test
    void afterAHangTheFirstSuccessLiftsTheLimit() {
        assertThat(run(get, new Rates(1000, 0, 0, 2000), 1000).mode()).isEqualTo(Mode.STALLED);

        assertThat(run(get, new Rates(1000, 0, 10, 2000), 100).mode()).isEqualTo(Mode.OPEN);
        assertThat(lastReason()).contains("its calls are answered again");
    }

    @ParameterizedTest
    @CsvSource({"1000, QUEUEING", "3000, SHEDDING"})
    void aStallCountsTowardsSheddingOnlyIfMoreCallsArriveThanUsual(int arrivedInStall, Mode afterwards) {
        queued = 5000;
        assertThat(run(get, new Rates(arrivedInStall, 0, 0, 5000), 6000).mode()).isEqualTo(Mode.STALLED);

        assertThat(run(get, SURGE, 100).mode()).isEqualTo(afterwards);
    }

    @Test
    void theLimitIsLiftedIfManyCallsPassTheStuckOnes() {
        limitBySurge(get);
        assertThat(run(get, SURGE, 1000).mode()).isEqualTo(Mode.QUEUEING);

        assertThat(run(get, new Rates(3000, 500, 500, 200), 100).mode()).isEqualTo(Mode.OPEN);
        assertThat(lastReason()).contains("many of its calls pass those that are stuck");
    }

    @Test
    void besideALimitedMethodASurgeIsLimitedBeforeItsCallsSlowDown() {
        Rates fastSurge = new Rates(3000, 1000, 0, 200);
        run(put, USUAL, 100);
        assertThat(run(get, fastSurge, 100).isLimited(get.method)).isFalse();
        run(get, SURGE, 100);

        assertThat(run(put, fastSurge, 100).isLimited(put.method)).isTrue();
    }

    @Test
    void aMethodThatIsBackToNormalStopsSharingTheLimit() {
        limitBySurge(get);
        limitBySurge(put);

        ReviewResult result = run(put, USUAL, 1000);

        assertThat(result.limits().weights()).containsOnlyKeys(get.method.counters.permits);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "the queue can be served in time, 2000, 150, QUEUEING",
        "it cannot and is under twice the limit, 100, 150, OPEN",
        "it cannot and is over twice the limit, 100, 250, QUEUEING"
    })
    void theOnlyLimitedMethodIsReleasedEarlyOnlyIfAShortQueueLosesCalls(
            String situation, int budgetMillis, int waiters, Mode mode) {
        limitBySurge(get);
        get.method.budget = budgetMillis * 1e6;
        queued = waiters;

        assertThat(run(get, USUAL, 1000).mode()).isEqualTo(mode);
    }

    @ParameterizedTest
    @CsvSource({"0, false", "1, true"})
    void withoutALimitThreeSecondsOfWorkInFlightCountAsLosingOnlyIfCallsWait(int waiters, boolean losing) {
        queued = waiters;

        assertThat(run(get, new Rates(1000, 1000, 0, 3000), 100).losing()).isEqualTo(losing);
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "one second of work, true, 1000, 800, true",
        "three seconds of work, true, 1000, 2800, false",
        "a stall, true, 0, 2800, true",
        "quick refusals are preferred, false, 1000, 800, false"
    })
    void aFullQueueOverflowsIntoTheBackendIfItsCallsMayStillBeInTime(
            String situation, boolean waits, int answered, int waiters, boolean overflows) {
        limitBySurge(get);
        prefersWaiting = waits;
        queued = waiters;

        ReviewResult result = run(get, new Rates(3000, 0, answered, 200), 500);

        assertThat(result.limits().admitsOverflow()).isEqualTo(overflows);
    }

    @ParameterizedTest
    @CsvSource({"50, 0, 40", "50, 500, 40", "200, 500, 90"})
    void aWaiterIsExpectedToQueueInTheBackendBehindNoMoreCallsThanTheLimit(int inFlight, int waiters, int millis) {
        limitBySurge(get);
        queued = waiters;

        ReviewResult result = run(get, new Rates(3000, 0, 1000, inFlight), 100);

        // The backend answers a call each millisecond, and 10 ms of a call's time are its own work.
        assertThat(result.backendWait()).isCloseTo(millis * 1e6, within(1e6));
    }

    @Test
    void workThatHasBecomeSlowerIsNotTakenForQueueingInTheBackend() {
        limitBySurge(get);
        queued = 500;

        // Halving the limit makes the calls no faster, so the work itself now takes 40 ms.
        round(100, 40);
        round(50, 40);

        assertThat(run(get, new Rates(3000, 0, 1000, 100), 100).backendWait()).isCloseTo(60e6, within(1e6));
    }

    @Test
    void sheddingShrinksTheQueueFromABudgetOfWorkToThreeTenthsOfTheLimit() {
        limitBySurge(get);
        queued = 5000;

        assertThat(run(get, SURGE, 3500).mode()).isEqualTo(Mode.QUEUEING);
        // The queue shrinks from 4 s to 5.4 s, so at 4.7 s it holds half of the 2,000 calls that fit in a budget.
        assertThat(run(get, SURGE, 1200).limits().maxQueued()).isCloseTo(1000, within(50));
        assertThat(run(get, SURGE, 1000).limits().maxQueued()).isEqualTo(30);
    }

    @Test
    void aSearchDoesNotShortenTheQueueAlongWithTheLimit() {
        limitBySurge(get);
        queued = 5000;
        run(get, SURGE, 6000);

        // The round shows 40 workers, whose usual limit is 60.
        AdmissionLimits limits = round(100, 25).limits();

        assertThat(limits.limit()).isEqualTo(50);
        assertThat(limits.maxQueued()).isEqualTo(18);
    }

    @Test
    void sheddingEndsAtOnceIfTheCallersStopComingWhileRefusalsAreHeldBack() {
        limitBySurge(get);
        queued = 5000;
        run(get, SURGE, 6000);
        assertThat(run(get, new Rates(9000, 0, 1000, 200), 500).holdRefusalsUntil())
                .isGreaterThan(now);

        assertThat(run(get, new Rates(1000, 0, 1000, 200), 1000).mode()).isEqualTo(Mode.QUEUEING);
        assertThat(lastReason()).startsWith("Shedding ends, since refused callers only come back sooner");
    }
}
