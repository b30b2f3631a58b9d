package dev.ballast.benchmarks.peers;

import dev.failsafe.Bulkhead;
import dev.failsafe.CircuitBreaker;
import dev.failsafe.Failsafe;
import dev.failsafe.FailsafeExecutor;
import dev.failsafe.RetryPolicy;
import dev.failsafe.Timeout;
import java.time.Duration;
import java.util.List;

/** Failsafe with Ballast's default values. */
public final class FailsafePeer {
    private FailsafePeer() {}

    /** The four policies, composed once. */
    public static FailsafeExecutor<Object> executor() {
        return Failsafe.with(List.of(
                        RetryPolicy.builder()
                                .withMaxRetries(3)
                                .withBackoff(Duration.ofMillis(200), Duration.ofSeconds(5))
                                .withJitter(0.2)
                                .build(),
                        CircuitBreaker.builder()
                                .withFailureThreshold(5)
                                .withDelay(Duration.ofSeconds(30))
                                .build(),
                        Bulkhead.of(10),
                        Timeout.of(Duration.ofSeconds(30))))
                .with(Timers.SHARED);
    }
}
