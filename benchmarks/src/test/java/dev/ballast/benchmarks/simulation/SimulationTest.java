package dev.ballast.benchmarks.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SimulationTest {
    private static final Scenario OVERLOAD = new Scenario("10×", 5000, 10, 1, Scenario.Fault.NONE, 0, 20, 20);
    private static final Scenario STORM = new Scenario("storm", 100, 10, 3, Scenario.Fault.DOWN, 2, 8, 12);

    @Test
    void atTenTimesItsCapacityAServerStaysBusyWithCallsThatSucceedSoon() {
        Trace trace = Simulation.run(OVERLOAD, Protection.BALLAST, Study.DEFAULT_SEED);

        assertThat(trace.goodput() / OVERLOAD.capacity()).isBetween(0.9, 1.02);
        assertThat(trace.latencies().percentile(50)).isLessThan(3 * Scenario.SERVICE_MILLIS);
        assertThat(trace.latencies().percentile(99)).isLessThan(1000);
    }

    @Test
    void withoutProtectionTheSameLoadLeavesNoGoodput() {
        assertThat(Simulation.run(OVERLOAD, Protection.NONE, Study.DEFAULT_SEED).goodput())
                .isZero();
    }

    @ParameterizedTest
    @ValueSource(longs = {Study.DEFAULT_SEED, 2})
    void inAnOutageTheBackendSettlesBelowItsBoundAndCallsSucceedAgainAfterwards(long seed) {
        Trace trace = Simulation.run(Scenario.OUTAGE, Protection.BALLAST, seed);

        assertThat(trace.settledBackendLoad()).isPositive().isLessThanOrEqualTo(1.2);
        assertThat(trace.recovery().orElseThrow()).isLessThanOrEqualTo(35);
    }

    @Test
    void naiveRetriesMultiplyAtEachOfThreeTiersAndBallastsDoNot() {
        assertThat(Simulation.run(STORM, Protection.NAIVE_RETRIES, 1).settledBackendLoad())
                .isCloseTo(4 * 4 * 4, within(2.0));
        assertThat(Simulation.run(STORM, Protection.BALLAST, 1).settledBackendLoad())
                .isLessThanOrEqualTo(1.2);
    }

    @Test
    void aSeedDecidesTheWholeRun() {
        assertThat(fingerprint(7)).isEqualTo(fingerprint(7)).isNotEqualTo(fingerprint(8));
    }

    /** Under twice the capacity, jitter, queues and budgets all shape the result. */
    private static List<Double> fingerprint(long seed) {
        Trace trace =
                Simulation.run(new Scenario("2×", 1000, 10, 1, Scenario.Fault.NONE, 0, 6, 6), Protection.BALLAST, seed);
        return IntStream.range(0, 6)
                .boxed()
                .flatMap(second -> Stream.of(
                        trace.successShare(second, second + 1),
                        trace.backendLoad(second, second + 1),
                        trace.latencies().percentile(15 * second + 10)))
                .toList();
    }
}
