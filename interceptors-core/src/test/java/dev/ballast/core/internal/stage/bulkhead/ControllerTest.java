package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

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
}
