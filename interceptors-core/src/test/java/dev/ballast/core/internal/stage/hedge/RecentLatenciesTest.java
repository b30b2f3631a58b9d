package dev.ballast.core.internal.stage.hedge;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.time.VirtualTime;
import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RecentLatenciesTest {
    private final VirtualTime time = new VirtualTime(1);
    private final RecentLatencies latencies = new RecentLatencies(0.9, time);

    private void add(long millis) {
        latencies.add(time.now() - ofMillis(millis).toNanos(), time.now());
    }

    /** Each latency from 1 to 100 ms once, the slowest first. */
    private void addOneHundred() {
        IntStream.range(0, 100).forEach(i -> add(100 - i));
    }

    private long delayMillis(double quantile) {
        return Duration.ofNanos(latencies.hedgeDelayNanos(quantile)).toMillis();
    }

    @Test
    void theDelayIsTheQuantileWhateverTheOrderOfTheCalls() {
        addOneHundred();

        assertThat(delayMillis(0.9)).isEqualTo(90);
    }

    @Test
    void anotherQuantileAppliesAtOnceToTheSamplesSoFar() {
        addOneHundred();

        assertThat(delayMillis(0.8)).isEqualTo(80);
    }

    @Test
    void theDelayIsKnownOnceOneCallCanLieAboveTheQuantile() {
        IntStream.range(0, 9).forEach(i -> add(20));
        assertThat(latencies.hedgeDelayNanos(0.9)).isEqualTo(RecentLatencies.UNKNOWN);

        add(500);

        assertThat(delayMillis(0.9)).isEqualTo(20);
    }

    @Test
    void aHostIsIdleAMinuteAfterItsLastAnswer() {
        time.advance(ofSeconds(100));
        add(20);

        time.advance(ofSeconds(59));
        assertThat(latencies.isIdle()).isFalse();
        time.advance(ofSeconds(2));
        assertThat(latencies.isIdle()).isTrue();
    }
}
