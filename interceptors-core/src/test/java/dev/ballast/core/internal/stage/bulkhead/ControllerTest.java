package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ControllerTest {
    @Test
    void callsThatRaceWithTheFirstReviewAreNotTakenForABacklogInTheExecutor() {
        MethodWatch method = new MethodWatch("Shop/Get", null, 0);
        method.budget = 30e9;
        method.meter.offered();
        method.meter.delayed(2_000_000);

        Verdict verdict =
                new Controller().review(List.of(method), new Controller.Inputs(1, 1, 1, true, 1), new ArrayList<>());

        assertThat(verdict.executorPatience()).isInfinite();
    }

    @Test
    void anInvalidCallTakesItsWaitForTheExecutorBackWithIt() {
        MethodMeter meter = new MethodMeter();
        for (int i = 0; i < 2; i++) {
            meter.offered();
            meter.delayed(60);
        }

        meter.dismissed(true, 60);

        assertThat(meter.total(Counts.ZERO)).isEqualTo(new Counts(1, 1, 60, 0, 0, 0, 0, 0, 0));
    }

    @Test
    void aCallerEarnsNothingByGivingUpEarly() {
        MethodWatch method = new MethodWatch("Shop/Get", null, 0);
        method.stats = new MethodStats(10e6, 10e6, 0, 0, 0, 0, 0, 500e6);

        assertThat(Verdict.open().cost(method, 1_000_000, false)).isZero();
    }
}
