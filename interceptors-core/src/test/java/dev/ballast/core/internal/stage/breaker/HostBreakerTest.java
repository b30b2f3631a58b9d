package dev.ballast.core.internal.stage.breaker;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.stage.UnaryMethod;
import dev.ballast.core.internal.stage.breaker.TripRule.Result;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Status;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HostBreakerTest {
    private final VirtualTime time = new VirtualTime(1);

    private HostBreaker breaker(boolean adaptive) {
        CircuitBreakerOptions options = CircuitBreakerOptions.builder()
                .adaptive(adaptive)
                .halfOpenAfter(ofSeconds(30))
                .build();
        MethodInfo method = new UnaryMethod(Side.CLIENT);
        Telemetry telemetry = new Telemetry(new Plan(method, time), options);
        return new HostBreaker(method, "host", new BreakerSetup("test", () -> options, false), () -> telemetry, time);
    }

    private static long millis(long millis) {
        return ofMillis(millis).toNanos();
    }

    @Test
    void aFasterSuccessLowersTheSlowestLatencyByAnEighthOfTheDifference() {
        HostBreaker breaker = breaker(false);
        breaker.recordSuccessLatency(millis(9000));
        breaker.recordSuccessLatency(millis(1000));

        // That leaves 8 s, and a quarter more is enough.
        assertThat(breaker.isEnoughTime(millis(9900))).isFalse();
        assertThat(breaker.isEnoughTime(millis(10_100))).isTrue();
    }

    @Test
    void fastSuccessesBringTheTimeThatIsEnoughDownTo100Milliseconds() {
        HostBreaker breaker = breaker(false);
        breaker.recordSuccessLatency(millis(1000));
        IntStream.range(0, 100).forEach(i -> breaker.recordSuccessLatency(millis(1)));

        assertThat(breaker.isEnoughTime(millis(90))).isFalse();
        assertThat(breaker.isEnoughTime(millis(110))).isTrue();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aHostThatFailedIsIdleOnlyAMinuteAfterItsWaitWouldHaveEnded(boolean adaptive) {
        HostBreaker breaker = breaker(adaptive);
        time.advance(ofHours(1));
        breaker.gate.report(breaker.gate.admit(false), Result.FAILURE, Status.INTERNAL, 0);

        time.advance(ofSeconds(80));
        assertThat(breaker.isIdle()).isFalse();
        time.advance(ofSeconds(20));
        assertThat(breaker.isIdle()).isTrue();
    }

    @Test
    void aBreakerThatTheUserForcedOpenIsNeverIdle() {
        HostBreaker breaker = breaker(false);
        breaker.setup.breaker.transitionToForcedOpenState();

        time.advance(ofHours(1));

        assertThat(breaker.isIdle()).isFalse();
    }
}
