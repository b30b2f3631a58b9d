package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LimitRuleTest {
    private static final LimitRule.Conditions WAITING = new LimitRule.Conditions(true, false, false, false, 1);
    private static final LimitRule.Conditions CHECK_DUE = new LimitRule.Conditions(true, true, false, false, 1);
    private static final LimitRule.Conditions CPU_SATURATED = new LimitRule.Conditions(true, false, false, true, 5);

    /** Runs a search against a backend with these workers and this slowdown, and returns the limit after each round. */
    private static List<Long> search(
            double from, double workers, double slowdown, double minRatio, LimitRule.Conditions conditions) {
        List<Long> limits = new ArrayList<>();
        LimitRule.State state = at(from);
        do {
            double inFlight = Math.round(state.limit());
            double latencyRatio = slowdown * Math.max(1, inFlight / workers);
            state = LimitRule.next(state, new LimitRule.Measurement(inFlight, latencyRatio, minRatio, 0.05), conditions)
                    .state();
            limits.add(Math.round(state.limit()));
        } while (state.isSearching());
        return limits;
    }

    private static LimitRule.State at(double limit) {
        return new LimitRule.State(limit, 1, 10, 0);
    }

    private static LimitRule.Result after(
            LimitRule.State state, double latencyRatio, double shareOfBudget, LimitRule.Conditions conditions) {
        return LimitRule.next(
                state, new LimitRule.Measurement(state.limit(), latencyRatio, 1, shareOfBudget), conditions);
    }

    /** The backend answers its usual 1,000 calls a second, which take 20 ms, so it has 20 workers. The budget is 2 s. */
    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "the calls in flight, 1000, 400, 400",
        "at most those answered in half a budget, 1000, 5000, 1000",
        "in a surge half the calls in flight, 3000, 400, 200",
        "but still one and a half for each worker, 3000, 40, 30"
    })
    void theFirstLimitFollowsFromTheCallsInFlight(String rule, int callsPerSecond, int inFlight, double limit) {
        var method = new MethodStats(20e6, 20e6, 1000 / 1e9, 1000, 0, callsPerSecond / 1e9, 1000 / 1e9, 20e6);
        var calls = new CallCounts(callsPerSecond, 0, 0, 0, 0, 1000, 0, 0, 0);
        var window = new StatsWindow(calls, 1e9, inFlight, inFlight, 2e9, false);

        assertThat(LimitRule.initial(method, window).limit()).isCloseTo(limit, within(0.01));
    }

    @Test
    void withATrueBaselineASearchNeverGoesBelowTheWorkers() {
        assertThat(search(160, 20, 1, 1, WAITING)).containsExactly(80L, 40L, 24L, 29L);
    }

    @Test
    void slowerWorkIsFoundWhereTheThroughputFalls() {
        assertThat(search(80, 20, 10, 1, WAITING)).containsExactly(40L, 20L, 10L, 30L);
    }

    @Test
    void slowerWorkWithWorkersToSpareEndsAboveWhereItBegan() {
        assertThat(search(80, 1000, 10, 1, WAITING)).containsExactly(40L, 120L);
    }

    @Test
    void aBaselineThatWasLearnedUnderLoadHidesTheQueueUntilACheck() {
        assertThat(search(160, 20, 0.25, 0, WAITING)).containsExactly(160L);
        assertThat(search(160, 20, 0.25, 0, CHECK_DUE)).containsExactly(80L, 40L, 20L, 10L, 30L);
    }

    @Test
    void aBaselineThatIncludedQueueingIsNoLongerTrusted() {
        assertThat(new LimitRule.State(30, 0.25, 20, 0).trustsBaselines()).isFalse();
        assertThat(new LimitRule.State(30, 10, 20, 0).trustsBaselines()).isTrue();
    }

    @Test
    void aSlowdownJustBelowOneIsNoiseAndLeavesTheBaselinesTrusted() {
        assertThat(new LimitRule.State(30, 0.9, 20, 0).trustsBaselines()).isTrue();
    }

    @Test
    void aNewUnitOfWeightConvertsAllButTheSlowdown() {
        assertThat(new LimitRule.State(30, 4, 20, 10).scaledBy(0.5)).isEqualTo(new LimitRule.State(15, 4, 10, 5));
    }

    @Test
    void aMethodThatJoinsAddsItsLimitAndItsWorkers() {
        var joining = new LimitRule.State(3, 1, 2, 0);

        assertThat(new LimitRule.State(30, 4, 20, 10).plus(joining)).isEqualTo(new LimitRule.State(33, 4, 22, 10));
    }

    @Test
    void theLimitRisesWhileNoQueueShowsAndHoldsWithAShortOne() {
        assertThat(after(at(20), 1, 0.05, WAITING).state().limit()).isEqualTo(30);
        assertThat(after(at(20), 2, 0.05, WAITING).state().limit()).isEqualTo(20);
    }

    @Test
    void noSearchBeginsUnlessCallsWait() {
        var idle = new LimitRule.Conditions(false, true, true, false, 1);

        assertThat(after(at(80), 4, 0.05, idle).state().limit()).isEqualTo(80);
    }

    @Test
    void aSearchEndsWithRoomForTheKnownWorkersOnceNoCallWaits() {
        var idle = new LimitRule.Conditions(false, false, false, false, 1);
        var searchingWithTwentyWorkers = new LimitRule.State(20, 1, 20, 5);

        LimitRule.State ended = after(searchingWithTwentyWorkers, 4, 0.05, idle).state();

        assertThat(ended.isSearching()).isFalse();
        assertThat(ended.limit()).isEqualTo(30);
    }

    @Test
    void aCutTakesAtLeastOneCallOffASmallLimit() {
        assertThat(after(at(2), 1.6, 0.05, CHECK_DUE).state().limit()).isEqualTo(1);
    }

    @Test
    void aSearchLowersTheThroughputThatItExpectsOnlyHalfwayToAWorseRound() {
        var expectingTwenty = new LimitRule.State(80, 1, 10, 20);

        // 80 calls in flight, at five times the baseline, are a throughput of 16.
        assertThat(after(expectingTwenty, 5, 0.05, WAITING).state().searchThroughput())
                .isEqualTo(18);
    }

    @Test
    void aSearchThatLosesNoThroughputPutsTheSlowdownBetweenItsLastLatencyAndTheLowestKnown() {
        var round = new LimitRule.Measurement(20, 1, 0.8, 0.05);

        LimitRule.State ended = LimitRule.next(new LimitRule.State(20, 1, 20, 20), round, WAITING)
                .state();

        assertThat(ended.slowdown()).isCloseTo(0.9, within(0.01));
    }

    @Test
    void aCallThatRunsAloneHasNotQueuedSoItsWholeLatencyIsSlowdown() {
        var searching = new LimitRule.State(1, 1, 1, 0.25);

        assertThat(after(searching, 4, 0.05, WAITING).state().slowdown()).isEqualTo(4);
    }

    @Test
    void slowCallsAreSparedASearchUntilTheOverloadLastsOrTheyAreAtRisk() {
        var sheddingSoon = new LimitRule.Conditions(true, false, true, false, 1);

        assertThat(after(at(80), 4, 0.3, WAITING).state().limit()).isEqualTo(80);
        assertThat(after(at(80), 4, 0.3, sheddingSoon).state().limit()).isEqualTo(40);
        assertThat(after(at(80), 4, 0.6, WAITING).state().limit()).isEqualTo(40);
    }

    @Test
    void aCutHasAReasonWithItsMeasurements() {
        assertThat(after(at(80), 4, 0.05, WAITING).reason()).contains("80 in flight", "4.0 times");
    }

    @Test
    void withNoAnswerAtAllTheLimitKeepsRoomForTheKnownWorkers() {
        assertThat(after(at(500), Double.POSITIVE_INFINITY, 1, WAITING).state().limit())
                .isEqualTo(20);
    }

    @Test
    void aSearchEndsAtTheMinimumLimitAndTheLimitCanRiseAgain() {
        var atLeastEight = new LimitRule.Conditions(true, false, false, false, 8);

        LimitRule.State ended = LimitRule.next(
                        new LimitRule.State(8, 1, 8, 2), new LimitRule.Measurement(8, 4, 0, 0.05), atLeastEight)
                .state();

        assertThat(ended.isSearching()).isFalse();
        assertThat(after(ended, 2, 0.05, atLeastEight).state().limit()).isGreaterThan(ended.limit());
    }

    @Test
    void noRoundOnASaturatedCpuEndsASearchAboveTheMinimumLimit() {
        var searching = new LimitRule.State(40, 1, 2, 20);

        assertThat(after(searching, 4, 0.05, WAITING).state().isSearching()).isFalse();
        for (double latencyRatio : List.of(0.1, 4.0, 40.0, Double.POSITIVE_INFINITY)) {
            LimitRule.State next =
                    after(searching, latencyRatio, 0.05, CPU_SATURATED).state();
            assertThat(next.limit()).isEqualTo(20);
            assertThat(next.isSearching()).isTrue();
        }
        assertThat(after(searching.withLimit(6), 4, 0.05, CPU_SATURATED).state().limit())
                .isEqualTo(5);
        assertThat(after(searching.withLimit(5), 4, 0.05, CPU_SATURATED).state().isSearching())
                .isFalse();
    }

    @Test
    void onASaturatedCpuTheLatencyAtTheMinimumLimitIsTheSlowdownIfAnyCallWasAnswered() {
        assertThat(after(at(5), 4, 0.05, CPU_SATURATED).state().slowdown()).isEqualTo(4);
        assertThat(after(at(5), Double.POSITIVE_INFINITY, 1, CPU_SATURATED)
                        .state()
                        .slowdown())
                .isEqualTo(1);
    }

    @Test
    void onASaturatedCpuTheLimitNeverRises() {
        assertThat(after(at(5), 0.1, 0.05, CPU_SATURATED).state().limit()).isEqualTo(5);
        assertThat(after(at(20), 0.1, 0.05, CPU_SATURATED).state().limit()).isEqualTo(20);
    }
}
