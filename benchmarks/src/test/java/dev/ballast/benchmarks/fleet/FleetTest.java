package dev.ballast.benchmarks.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class FleetTest {
    @ParameterizedTest
    @EnumSource(Fleet.Spread.class)
    void aThousandReplicasUseNineTenthsOfTheLimitInEachPeriodAndNeverMore(Fleet.Spread spread) {
        Fleet.Result result = Fleet.simulate(new Fleet.Load(1000, 30_000, 33_000, spread), 3);

        assertThat(result.least()).isGreaterThanOrEqualTo(0.9);
        assertThat(result.most()).isLessThanOrEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {100, 5000, 20_000})
    void aBusyProcessSeldomAsks(int limit) {
        assertThat(Fleet.simulate(new Fleet.Load(1, limit, 10_000, Fleet.Spread.EVEN), 2)
                        .callsForARequest())
                .isGreaterThan(20);
    }
}
