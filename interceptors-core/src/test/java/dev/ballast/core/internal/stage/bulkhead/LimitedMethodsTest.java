package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class LimitedMethodsTest {
    private static final Controller.Inputs ON_17_PROCESSORS = new Controller.Inputs(0, 17, 1, true, 0);
    private static final SheddingRule SHEDDING = new SheddingRule(0, 0, 0, 0, 2.5, true);

    private final LimitedMethods group = new LimitedMethods();
    private int answers;
    private SheddingRule overload = SheddingRule.NONE;
    private long now;

    private MethodState limit(double millis, double callsPerSecond, boolean saturatesCpu) {
        MethodState method = new MethodState("Shop/Get", null, 0);
        method.stats = new MethodStats(millis * 1e6, millis * 1e6, 0, 0, 0, callsPerSecond / 1e9, 0, 0);
        method.saturatesCpu = saturatesCpu;
        method.budget = 30e9;
        group.add(
                method,
                new StatsWindow(new CallCounts(0, 0, 0, 0, 0, answers, 0, 0, 0), 1e8, 400, 400, 2e9, saturatesCpu),
                0);
        return method;
    }

    /** Starts many calls at time zero. They end after {@code millis}, or never if that is negative. */
    private void startCalls(int millis) {
        for (int i = 0; i < 200; i++) {
            SamplingRound.Sample sample = group.round().add(group.methods.get(0).stats, 1, 200, 0);
            if (millis >= 0) {
                sample.ended(millis * 1_000_000L, true);
            }
        }
    }

    private String cutAt(int millis) {
        var pool = new Controller.Inputs(0, 17, 1, true, millis * 1_000_000L);
        return group.review(SheddingRule.NONE, true, 0, 30e9, pool);
    }

    /** Limits a method with a budget of 30 s to 400 of its calls. */
    private MethodState limitTo400(double millis) {
        answers = 50;
        return limit(millis, 1000, false);
    }

    private MethodState loosenFrom400To1000() {
        MethodState method = limitTo400(10);
        method.recentAnswers = 1000;
        reviewAfter(10_000);
        return method;
    }

    private static void putInFlight(MethodState method, int calls) {
        PermitQueue permits = new PermitQueue(calls, 0);
        for (int i = 0; i < calls; i++) {
            permits.tryAcquire(method.counters.permits);
        }
    }

    /** Samples calls that start now and take {@code millis}. */
    private void sample(int calls, int inFlight, int millis) {
        for (int i = 0; i < calls; i++) {
            group.round().add(group.methods.get(0).stats, 1, inFlight, now).ended(now + millis * 1_000_000L, true);
        }
    }

    /** Returns the reason for a cut, if there is one. Calls are waiting for permits all the time. */
    private String reviewAfter(int millis) {
        now += millis * 1_000_000L;
        return group.review(overload, true, now, 30e9, new Controller.Inputs(0, 17, 1, true, now));
    }

    /** Runs a round of one second at the present limit, in which each call takes {@code millis}. */
    private String round(int millis) {
        sample(200, currentLimit(), millis);
        return reviewAfter(1000);
    }

    /** Returns the seconds before each search, if calls take twice their baseline until a search drains the queue. */
    private List<Integer> pausesBeforeSearches(int rounds) {
        List<Integer> pauses = new ArrayList<>();
        int pause = 0;
        for (int i = 0; i < rounds; i++) {
            pause++;
            if (round(20) != null) {
                pauses.add(pause);
                pause = 0;
                round(10);
            }
        }
        return pauses;
    }

    private int currentLimit() {
        return group.roundedLimit(ON_17_PROCESSORS);
    }

    @Test
    void aCutWaitsForAFreshCpuReading() {
        answers = 50;
        limit(10, 5000, true);
        startCalls(20);

        assertThat(cutAt(150)).isNull();
        assertThat(cutAt(300)).contains("from 200 to 100", "processors");
    }

    @Test
    void slowCallsAreNotJudgedBeforeTheyCouldHaveEnded() {
        answers = 50;
        limit(2000, 100, true);
        startCalls(-1);

        assertThat(cutAt(1000)).isNull();
        assertThat(cutAt(4000)).contains("processors");
    }

    @Test
    void cpuBoundCallsKeepAFewMorePermitsThanThereAreProcessors() {
        limit(10, 5000, true);

        assertThat(group.roundedLimit(ON_17_PROCESSORS)).isEqualTo(20);
    }

    @Test
    void aRareSlowMethodDoesNotRaiseTheMinimumLimitOnASaturatedCpu() {
        limit(10, 5000, true);
        limit(100, 0.1, true);

        // Ten quick calls count as one.
        assertThat(group.roundedLimit(ON_17_PROCESSORS)).isEqualTo(2);
    }

    @Test
    void aMostlyIoBoundGroupDoesNotCountAsSaturatingTheCpu() {
        limit(10, 5000, true);
        limit(200, 500, false);

        assertThat(group.saturatesCpu()).isFalse();
    }

    @Test
    void anEmptyGroupDoesNotSaturateTheCpu() {
        assertThat(group.saturatesCpu()).isFalse();
    }

    @Test
    void aRareIoBoundMethodDoesNotHideThatTheOthersSaturateTheCpu() {
        limit(100, 0.1, false);
        limit(10, 5000, true);

        assertThat(group.saturatesCpu()).isTrue();
    }

    @Test
    void onASaturatedCpuAFewCallsAreEnoughForEachCutOnceTheReadingIsFresh() {
        answers = 50;
        limit(10, 5000, true);
        sample(5, 200, 20);
        assertThat(reviewAfter(300)).contains("from 200 to 100");
        sample(5, 100, 20);

        assertThat(reviewAfter(150)).isNull();
        assertThat(reviewAfter(150)).contains("from 100 to 50");
    }

    @Test
    void onASaturatedCpuALaterSearchNeedsAFullRoundOnlyToStart() {
        MethodState method = limitTo400(10);
        round(20);
        round(10);
        method.saturatesCpu = true;

        sample(5, currentLimit(), 40);
        assertThat(reviewAfter(300)).isNull();
        assertThat(round(40)).contains("processors");
        sample(5, currentLimit(), 40);
        assertThat(reviewAfter(300)).contains("processors");
    }

    @Test
    void atTheMinimumLimitOnASaturatedCpuTheSlowdownWaitsForAFullRound() {
        limit(10, 5000, true);
        sample(5, 20, 40);
        reviewAfter(300);
        assertThat(group.state().slowdown()).isEqualTo(1);

        round(40);

        assertThat(group.state().slowdown()).isEqualTo(4);
    }

    @Test
    void aMethodThatLeavesTakesItsWeightedCallsOutOfTheLimit() {
        limitTo400(100);
        MethodState quick = limitTo400(10);
        putInFlight(quick, 300);
        assertThat(currentLimit()).isEqualTo(440);

        group.remove(quick, 0);

        assertThat(currentLimit()).isEqualTo(410);
    }

    @Test
    void whenTheSlowestMethodLeavesTheLimitCountsCallsOfTheNextSlowest() {
        MethodState slow = limitTo400(100);
        limitTo400(10);
        putInFlight(slow, 340);

        group.remove(slow, 0);

        // 100 of the 440 slow calls are left, and each is worth ten quick ones.
        assertThat(currentLimit()).isEqualTo(1000);
    }

    @Test
    void whenASlowerMethodJoinsTheHeadroomCountsItsCalls() {
        loosenFrom400To1000();
        answers = 0;

        limit(100, 1, false);

        assertThat(currentLimit()).isEqualTo(100);
    }

    @Test
    void aNewLimitStaysTightForThreeTenthsOfABudget() {
        limitTo400(10).recentAnswers = 1000;

        reviewAfter(8000);
        assertThat(currentLimit()).isEqualTo(400);
        reviewAfter(2000);
        assertThat(currentLimit()).isEqualTo(1000);
    }

    @Test
    void aStallTakesTheHeadroomAway() {
        loosenFrom400To1000().stalled = true;

        assertThat(reviewAfter(50)).contains("from 1000 to 400");
    }

    @Test
    void aSaturatedCpuTakesTheHeadroomAway() {
        loosenFrom400To1000().saturatesCpu = true;

        assertThat(reviewAfter(50)).isEqualTo("The limit falls from 1000 to 400, since the processors are used up.");
    }

    @Test
    void aLastingOverloadTakesTheHeadroomAway() {
        loosenFrom400To1000();
        overload = SHEDDING;

        assertThat(reviewAfter(50)).endsWith("to 400, since the overload has lasted for 2.5 budgets.");
    }

    @Test
    void contentionTakesTheHeadroomAway() {
        loosenFrom400To1000();
        sample(600, 1000, 500);
        assertThat(reviewAfter(1000)).isNull();

        sample(600, 400, 50);

        assertThat(reviewAfter(1000))
                .endsWith("to 400, since the backend has answered more calls with fewer in flight.");
    }

    @Test
    void theHeadroomFallsWithTheAnswers() {
        MethodState method = loosenFrom400To1000();
        putInFlight(method, 1000);

        method.recentAnswers = 500;

        assertThat(reviewAfter(50))
                .endsWith("to 500, since the backend has answered only 500 calls in the last 9000 ms.");
    }

    @Test
    void withoutSheddingTheSlowdownIsCheckedOnlyOnce() {
        limitTo400(10);

        assertThat(pausesBeforeSearches(30)).containsExactly(1);
    }

    @Test
    void duringSheddingThePauseBetweenChecksDoublesFrom10To160Seconds() {
        limitTo400(10);
        overload = SHEDDING;

        assertThat(pausesBeforeSearches(500)).containsExactly(1, 10, 20, 40, 80, 160, 160);
    }

    @Test
    void aPeriodLastsAtLeast50CallsAtTheirPresentSpeed() {
        limitTo400(10);

        // Halving the limit makes the calls no faster, so the work itself now takes 40 ms.
        round(40);
        round(40);

        assertThat(group.minPeriodNanos()).isEqualTo(2e9);
    }
}
