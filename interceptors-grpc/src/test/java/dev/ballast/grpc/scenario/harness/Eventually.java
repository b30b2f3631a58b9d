package dev.ballast.grpc.scenario.harness;

import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;
import org.awaitility.core.ThrowingRunnable;

/** Waits that return within a millisecond on an idle machine and still hold on a loaded one. */
public final class Eventually {
    private static final Duration PATIENCE = Duration.ofSeconds(Long.getLong("ballast.test.patienceSeconds", 30));

    private Eventually() {}

    public static void until(String what, Callable<Boolean> condition) {
        await(what).until(condition);
    }

    public static void asserted(ThrowingRunnable assertions) {
        await(null).untilAsserted(assertions);
    }

    private static ConditionFactory await(String what) {
        return Awaitility.await(what)
                .pollInSameThread()
                .dontCatchUncaughtExceptions()
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(1))
                .atMost(PATIENCE);
    }
}
