package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ControllerTest {
    @Test
    void callsThatRaceWithTheFirstReviewAreNotTakenForABacklogInTheExecutor() {
        MethodState method = new MethodState("Shop/Get", null, 0);
        method.budget = 30e9;
        method.counters.arrived();
        method.counters.delayed(2_000_000);

        ReviewResult result =
                new Controller().review(List.of(method), new Controller.Inputs(1, 1, 1, true, 1), new ArrayList<>());

        assertThat(result.maxExecutorWait()).isInfinite();
    }

    @Test
    void uncountingAnInvalidCallAlsoRemovesItsWaitForTheExecutor() {
        MethodCounters counters = new MethodCounters();
        for (int i = 0; i < 2; i++) {
            counters.arrived();
            counters.delayed(60);
        }

        counters.uncount(true, 60);

        assertThat(counters.total(CallCounts.ZERO)).isEqualTo(new CallCounts(1, 1, 60, 0, 0, 0, 0, 0, 0));
    }

    @Test
    void aCallerEarnsNothingByGivingUpEarly() {
        MethodState method = new MethodState("Shop/Get", null, 0);
        method.stats = new MethodStats(10e6, 10e6, 0, 0, 0, 0, 0, 500e6);

        assertThat(ReviewResult.open().cost(method, 1_000_000, false)).isZero();
    }

    @ParameterizedTest
    @CsvSource({"40, true", "50, false"})
    void aMethodIsBelowItsFairShareIfItNeedsLessThanAnEqualPartOfWhatLighterOnesLeave(int needed, boolean below) {
        // Of 100 workers, the light method leaves 45 for each of the others.
        MethodState heavy = methodWithWorkers(200, 50);
        MethodState middle = methodWithWorkers(needed, 40);
        MethodState light = methodWithWorkers(10, 10);

        review(heavy, middle, light);

        assertThat(light.belowFairShare).isTrue();
        assertThat(middle.belowFairShare).isEqualTo(below);
        assertThat(heavy.belowFairShare).isFalse();
    }

    @Test
    void aMethodThatSharesWithNoOtherIsNeverBelowItsFairShare() {
        MethodState only = methodWithWorkers(10, 100);

        review(only);

        assertThat(only.belowFairShare).isFalse();
    }

    /** Its calls take a second, so each call per second needs one worker. */
    private static MethodState methodWithWorkers(int needed, int busy) {
        MethodState method = new MethodState("Shop/Get", null, 0);
        method.stats = new MethodStats(1e9, 1e9, 0, 0, 0, needed / 1e9, busy / 1e9, 1e9);
        return method;
    }

    private static void review(MethodState... methods) {
        new Controller().review(List.of(methods), new Controller.Inputs(0, 1, 1, true, 1), new ArrayList<>());
    }
}
