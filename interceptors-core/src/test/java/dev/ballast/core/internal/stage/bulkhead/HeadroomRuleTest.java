package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import org.junit.jupiter.api.Test;

/** The budget is 10 s, and the method became limited at time zero. */
class HeadroomRuleTest {
    private static final long SECOND = 1_000_000_000;

    private HeadroomRule state = HeadroomRule.initial(10e9, 0);
    private double inFlight = 1000;

    private double review(double answered, double age, boolean losing, long now) {
        state = state.next(answered, inFlight, new SheddingRule(0, 0, 0, 0, age, losing), true, now);
        return state.calls();
    }

    private void round(double inFlight, double latencyRatio, boolean searching) {
        state = state.afterRound(new LimitRule.Measurement(inFlight, latencyRatio, 1, 0.01), searching);
    }

    @Test
    void headroomBeginsWhenTheFirstSearchEnds() {
        round(40, 4, true);
        assertThat(review(500, 0.1, false, SECOND)).isZero();

        round(20, 2, false);
        assertThat(review(500, 0.1, false, SECOND)).isEqualTo(500);
    }

    @Test
    void headroomDoesNotWaitForASearchThatTakesLong() {
        assertThat(review(500, 0.3, false, 3 * SECOND)).isEqualTo(500);
    }

    @Test
    void aBackendThatAnswersMoreWithFewerCallsInFlightGetsNoHeadroom() {
        round(40, 10, true);
        round(20, 2.5, false);

        assertThat(review(500, 0.5, false, 5 * SECOND)).isZero();
    }

    @Test
    void moreThroughputShowsContentionOnlyWithHalfTheCallsOfTheBusiestRound() {
        round(40, 10, true);

        round(30, 5, true);
        assertThat(state.contended()).isFalse();

        round(20, 2.5, false);
        assertThat(state.contended()).isTrue();
    }

    @Test
    void answersAfterARoundWithoutAnyAreNoSignOfContention() {
        round(40, Double.POSITIVE_INFINITY, true);
        round(20, 2, false);

        assertThat(state.contended()).isFalse();
    }

    @Test
    void headroomIsGoneBeforeLoadIsShed() {
        assertThat(review(500, 1.3, false, 13 * SECOND)).isCloseTo(500, within(1.0));
        assertThat(review(500, 1.65, false, 16 * SECOND)).isCloseTo(250, within(1.0));
        assertThat(review(500, 2, false, 20 * SECOND)).isZero();
    }

    @Test
    void headroomGrowsNoMoreOnceCallsAreLostUntilTheOverloadIsOver() {
        review(500, 0.5, true, 5 * SECOND);

        assertThat(review(2000, 0.6, false, 6 * SECOND)).isEqualTo(500);
        assertThat(review(2000, 0, false, 20 * SECOND)).isEqualTo(2000);
    }

    @Test
    void callsLostDuringTheFirstSearchDoNotRuleOutHeadroom() {
        review(500, 0.1, true, SECOND);

        assertThat(review(500, 0.5, true, 5 * SECOND)).isEqualTo(500);
    }

    @Test
    void aNewUnitOfWeightConvertsTheHeadroomAndItsCeiling() {
        review(500, 0.5, true, 5 * SECOND);

        HeadroomRule halved = state.scaledBy(0.5);

        assertThat(halved.calls()).isEqualTo(250);
        assertThat(halved.ceiling()).isEqualTo(250);
    }

    @Test
    void headroomDoesNotFallMerelyBecauseFewerCallsCome() {
        review(500, 0.5, false, 5 * SECOND);
        inFlight = 3;

        assertThat(review(100, 0, false, 9 * SECOND)).isEqualTo(500);
    }

    @Test
    void noiseDoesNotMoveTheHeadroom() {
        review(500, 0.5, false, 5 * SECOND);

        assertThat(review(450, 0.5, false, 6 * SECOND)).isEqualTo(500);
        assertThat(review(400, 0.5, false, 7 * SECOND)).isEqualTo(400);
    }
}
