package dev.ballast.grpc.internal.adapter.exchange;

import com.google.common.collect.MapMaker;
import com.google.common.primitives.Longs;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Deadline;
import io.grpc.Metadata;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Maps gRPC's deadlines to instants on a test's clock. A {@link Deadline} runs in real time, and a chain under a test's
 * clock extends it by {@link Environment#deadlineMargin}. With the real clock, only {@link #instant} does anything.
 */
public final class TestDeadlines {
    private record Due(Environment time, long instant) {}

    /** Carries a client's true timeout in nanoseconds, since its {@code grpc-timeout} includes the margin. */
    private static final Metadata.Key<String> TIMEOUT =
            Metadata.Key.of("ballast-test-timeout", Metadata.ASCII_STRING_MARSHALLER);

    /** Weak and by identity. */
    private static final Map<Deadline, Due> KNOWN = new MapMaker().weakKeys().makeMap();

    private TestDeadlines() {}

    public static boolean isTestClock(Environment time) {
        return time.deadlineMargin() != 0;
    }

    /** Adds the header with the true deadline of a client's attempt. */
    public static void send(long instant, Environment time, Metadata headers) {
        if (isTestClock(time)) {
            headers.discardAll(TIMEOUT);
            if (instant != Call.NO_DEADLINE) {
                headers.put(TIMEOUT, Long.toString(instant - time.now()));
            }
        }
    }

    /**
     * Registers a caller's deadline on the test's clock, consuming the header of {@link #send}. Returns the deadline.
     */
    public static @Nullable Deadline receive(@Nullable Deadline deadline, Environment time, Metadata headers) {
        if (deadline != null && isTestClock(time)) {
            long instant = instant(deadline, time);
            String sent = headers.get(TIMEOUT);
            Long allowed = sent == null ? null : Longs.tryParse(sent);
            headers.discardAll(TIMEOUT);
            register(
                    deadline,
                    time,
                    time.now() + Math.min(instant - time.now(), allowed == null ? Long.MAX_VALUE : allowed));
        }
        return deadline;
    }

    static void register(Deadline deadline, Environment time, long instant) {
        if (isTestClock(time)) {
            KNOWN.put(deadline, new Due(time, instant));
        }
    }

    /** Converts a deadline to an instant. On a test's clock, the first conversion fixes the result. */
    @SuppressWarnings("ReferenceEquality")
    static long instant(Deadline deadline, Environment time) {
        Due due = isTestClock(time) ? KNOWN.get(deadline) : null;
        if (due != null && due.time() == time) {
            return due.instant();
        }
        long instant = time.now() + Math.min(deadline.timeRemaining(TimeUnit.NANOSECONDS), Call.NO_DEADLINE / 2);
        register(deadline, time, instant);
        return instant;
    }
}
