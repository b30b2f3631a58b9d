package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class LimitRuleTest {
    private static final LimitRule.Circumstances WAITING = new LimitRule.Circumstances(true, false, false, false);
    private static final LimitRule.Circumstances CHECK_DUE = new LimitRule.Circumstances(true, true, false, false);

    /** The limits of each round, until one ends a search, against workers whose calls take so many baselines. */
    private static List<Long> search(
            double from, double workers, double slowdown, double least, LimitRule.Circumstances pool) {
        List<Long> limits = new ArrayList<>();
        LimitRule.State state = at(from);
        do {
            double inFlight = Math.round(state.limit());
            double stretch = slowdown * Math.max(1, inFlight / workers);
            state = LimitRule.next(state, new LimitRule.Measurement(inFlight, stretch, least, 0.05), pool)
                    .state();
            limits.add(Math.round(state.limit()));
        } while (state.isSearching());
        return limits;
    }

    private static LimitRule.State at(double limit) {
        return new LimitRule.State(limit, 1, 10, 0);
    }

    private static LimitRule.Decision after(
            LimitRule.State state, double stretch, double shareOfBudget, LimitRule.Circumstances pool) {
        return LimitRule.next(state, new LimitRule.Measurement(state.limit(), stretch, 1, shareOfBudget), pool);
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
    void aBaselineThatHeldAQueueIsNoLongerTrusted() {
        assertThat(new LimitRule.State(30, 0.25, 20, 0).trustsBaselines()).isFalse();
        assertThat(new LimitRule.State(30, 10, 20, 0).trustsBaselines()).isTrue();
    }

    @Test
    void theLimitRisesWhileNoQueueShowsAndRestsWithAShortOne() {
        assertThat(after(at(20), 1, 0.05, WAITING).state().limit()).isEqualTo(30);
        assertThat(after(at(20), 2, 0.05, WAITING).state().limit()).isEqualTo(20);
    }

    @Test
    void noSearchBeginsUnlessCallsWait() {
        var idle = new LimitRule.Circumstances(false, true, true, true);

        assertThat(after(at(80), 4, 0.05, idle).state().limit()).isEqualTo(80);
    }

    @Test
    void slowCallsAreSparedASearchUntilTheOverloadLastsOrTheyAreAtRisk() {
        var lasting = new LimitRule.Circumstances(true, false, true, false);

        assertThat(after(at(80), 4, 0.3, WAITING).state().limit()).isEqualTo(80);
        assertThat(after(at(80), 4, 0.3, lasting).state().limit()).isEqualTo(40);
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
    void aNoisyRoundOnBusyProcessorsDoesNotEndASearch() {
        var searching = new LimitRule.State(40, 1, 2, 20);
        var busy = new LimitRule.Circumstances(true, false, false, true);

        assertThat(after(searching, 4, 0.05, WAITING).state().isSearching()).isFalse();
        assertThat(after(searching, 4, 0.05, busy).state().limit()).isEqualTo(20);
    }
}
