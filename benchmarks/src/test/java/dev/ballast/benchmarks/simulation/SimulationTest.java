package dev.ballast.benchmarks.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class SimulationTest {
    /** {@code ballast.test.all} adds the scenarios that take long. */
    static Stream<Named<Scenario>> scenarios() {
        List<Scenario> chosen = Boolean.getBoolean("ballast.test.all")
                ? Catalogue.ALL
                : List.of(
                        Catalogue.FLOODED,
                        Catalogue.SLOWER,
                        Catalogue.BURSTS,
                        Catalogue.METASTABLE,
                        Catalogue.BLIP,
                        Catalogue.QUIET_OUTAGE,
                        Catalogue.HIDDEN_QUEUE,
                        Catalogue.BYSTANDER);
        return chosen.stream().map(scenario -> Named.of(scenario.name, scenario));
    }

    @ParameterizedTest
    @MethodSource("scenarios")
    void theAdaptiveChainMeetsItsGoals(Scenario scenario) {
        Trace trace = Simulation.run(scenario, Protection.ADAPTIVE, Study.DEFAULT_SEED);

        assertThat(scenario.goals)
                .isNotEmpty()
                .allSatisfy(
                        goal -> assertThat(goal.figure().applyAsDouble(trace)).matches(goal::isMet, goal.toString()));
    }

    @Test
    void theGoalsCanBeMissed() {
        assertThat(Simulation.run(Catalogue.FLOODED, Protection.NONE, 1).goodput(10, 30))
                .isZero();
        assertThat(Simulation.run(Catalogue.HIDDEN_QUEUE, Protection.VEGAS, 1).meetsGoals())
                .isFalse();
        assertThat(Simulation.run(Catalogue.BURSTS, Protection.DEFAULT, 1).meetsGoals())
                .isFalse();
    }

    @Test
    void theDefaultChainKeepsASmallBackendBusyAndSparesADeadOne() {
        assertThat(Simulation.run(Catalogue.FLOODED, Protection.DEFAULT, 1).goodput(10, 30))
                .isGreaterThan(0.9);
        assertThat(Simulation.run(Catalogue.STORM, Protection.DEFAULT, 1).backendLoad(60, 90))
                .isLessThanOrEqualTo(1.2);
    }

    @Test
    void aSeedDecidesTheWholeRun() {
        assertThat(fingerprint(7)).isEqualTo(fingerprint(7)).isNotEqualTo(fingerprint(8));
    }

    private static List<Double> fingerprint(long seed) {
        Scenario scenario = new Scenario("2×", s -> {
            s.span(0, 4, 4);
            s.load(2);
        });
        Trace trace = Simulation.run(scenario, Protection.ADAPTIVE, seed);
        return List.of(trace.successShare(0, 4), trace.goodput(0, 4), trace.slowness(0, 4));
    }
}
