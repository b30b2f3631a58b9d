package dev.ballast.benchmarks.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.function.LongFunction;
import java.util.stream.DoubleStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class SimulationTest {
    private static final int DAYS = 24;

    static Stream<Named<Scenario>> scenarios() {
        return Catalogue.ALL.stream().map(scenario -> Named.of(scenario.name, scenario));
    }

    @ParameterizedTest
    @MethodSource("scenarios")
    @Tag("slow")
    void theAdaptiveChainMeetsItsGoals(Scenario scenario) {
        Results run = Simulation.run(scenario, Protection.ADAPTIVE, Study.DEFAULT_SEED);

        assertThat(scenario.goals)
                .isNotEmpty()
                .allSatisfy(goal -> assertThat(goal.figure().applyAsDouble(run)).matches(goal::isMet, goal.toString()));
    }

    /** The goal is missed on some days, as docs/performance.md reports. This keeps those few and mild. */
    @Test
    @Tag("slow")
    void randomDaysAreSeldomWorseThanWithoutProtectionAndBetterOnAverage() {
        double[] harm = harm(RandomDays::of, DAYS, Protection.ADAPTIVE);

        assertThat(DoubleStream.of(harm).filter(points -> points > 0.5).count()).isLessThanOrEqualTo(DAYS / 6);
        assertThat(DoubleStream.of(harm).max().orElseThrow()).isLessThan(5);
        assertThat(DoubleStream.of(harm).sum()).isNegative();
    }

    @Test
    @Tag("slow")
    void aClientsRandomDaysAreSeldomWorseThanWithoutProtectionAndBetterOnAverage() {
        double[] harm = harm(RandomClientDays::of, 2 * DAYS, Protection.ADAPTIVE);

        assertThat(DoubleStream.of(harm).filter(points -> points > 0.5).count()).isLessThanOrEqualTo(2 * DAYS / 6);
        assertThat(DoubleStream.of(harm).max().orElseThrow()).isLessThan(5);
        assertThat(DoubleStream.of(harm).sum()).isNegative();
    }

    /** Long polls, nested calls, a hung shard and a hot row each make a tight limit far too low on one of these days. */
    @ParameterizedTest
    @ValueSource(longs = {5081, 5456, 5228, 5299})
    @Tag("slow")
    void aLimitThatWouldIdleTheBackendDoesNoHarm(long day) {
        assertThat(Simulation.run(RandomDays.of(day), Protection.ADAPTIVE, day).goalsMet())
                .containsExactly(true);
    }

    @Test
    @Tag("slow")
    void aBulkheadSizedByHandFailsThatTest() {
        assertThat(DoubleStream.of(harm(RandomDays::of, DAYS, Protection.BY_HAND))
                        .filter(points -> points > 0.5)
                        .count())
                .isGreaterThan(DAYS / 2);
    }

    private static double[] harm(LongFunction<Scenario> days, int count, Protection protection) {
        return LongStream.range(1000, 1000 + count)
                .mapToDouble(
                        day -> Goal.noHarm().figure().applyAsDouble(Simulation.run(days.apply(day), protection, day)))
                .toArray();
    }

    @Test
    void theGoalsCanBeMissed() {
        assertThat(Simulation.run(Catalogue.FLOODED, Protection.NONE, 1).goodput(10, 30))
                .isZero();
        assertThat(Simulation.run(Catalogue.HIDDEN_QUEUE, Protection.VEGAS, 1).goalsMet())
                .contains(false);
        assertThat(Simulation.run(OrdinaryDays.BURSTS, Protection.DEFAULT, 1).goalsMet())
                .contains(false);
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
        Results run = Simulation.run(scenario, Protection.ADAPTIVE, seed);
        return List.of(run.successShare(0, 4), run.goodput(0, 4), run.slowness(0, 4));
    }
}
