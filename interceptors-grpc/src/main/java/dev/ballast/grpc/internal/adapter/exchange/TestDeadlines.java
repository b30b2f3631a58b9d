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
 * Keeps track of when gRPC's deadlines fall due on a test's clock. They cannot tell that themselves: they run in real
 * time, and those that a chain has made are late by the clock's margin. Nothing here has any effect in real time.
 */
public final class TestDeadlines {
    private record Due(Environment time, long instant) {}

    /** The nanoseconds that a client's chain allows, beside a {@code grpc-timeout} that includes the margin. */
    private static final Metadata.Key<String> TIMEOUT =
            Metadata.Key.of("ballast-test-timeout", Metadata.ASCII_STRING_MARSHALLER);

    /** Weak and by identity. */
    private static final Map<Deadline, Due> KNOWN = new MapMaker().weakKeys().makeMap();

    private TestDeadlines() {}

    public static boolean apply(Environment time) {
        return time.deadlineMargin() != 0;
    }

    /** Tells a server the true deadline of a client's attempt. */
    public static void send(long instant, Environment time, Metadata headers) {
        if (apply(time)) {
            headers.discardAll(TIMEOUT);
            if (instant != Call.NO_DEADLINE) {
                headers.put(TIMEOUT, Long.toString(instant - time.now()));
            }
        }
    }

    /** Starts a caller's deadline on the clock, takes the header that {@link #send} has put, and gives the deadline back. */
    public static @Nullable Deadline receive(@Nullable Deadline deadline, Environment time, Metadata headers) {
        if (deadline != null && apply(time)) {
            long instant = instant(deadline, time);
            String sent = headers.get(TIMEOUT);
            Long allowed = sent == null ? null : Longs.tryParse(sent);
            headers.discardAll(TIMEOUT);
            note(
                    deadline,
                    time,
                    time.now() + Math.min(instant - time.now(), allowed == null ? Long.MAX_VALUE : allowed));
        }
        return deadline;
    }

    static void note(Deadline deadline, Environment time, long instant) {
        if (apply(time)) {
            KNOWN.put(deadline, new Due(time, instant));
        }
    }

    /** When a deadline falls due: after the time that it had left when a chain first saw it. */
    @SuppressWarnings("ReferenceEquality")
    static long instant(Deadline deadline, Environment time) {
        Due due = apply(time) ? KNOWN.get(deadline) : null;
        if (due != null && due.time() == time) {
            return due.instant();
        }
        long instant = time.now() + Math.min(deadline.timeRemaining(TimeUnit.NANOSECONDS), Call.NO_DEADLINE / 2);
        note(deadline, time, instant);
        return instant;
    }
}
