package dev.ballast.core.internal.pipeline;

import io.grpc.Metadata;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The trailer in which a server asks a client to wait before a retry, or not to retry at all (gRFC A6). */
public final class Pushback {
    public static final Metadata.Key<String> KEY =
            Metadata.Key.of("grpc-retry-pushback-ms", Metadata.ASCII_STRING_MARSHALLER);

    /** Sent with a pushback of -1 that applies to one replica only. Other clients than Ballast's ignore it. */
    private static final Metadata.Key<String> ONE_REPLICA =
            Metadata.Key.of("ballast-replica-overloaded", Metadata.ASCII_STRING_MARSHALLER);

    public static final int STOP = -1;
    public static final int ABSENT = -2;

    private Pushback() {}

    /** The wait in milliseconds, {@link #ABSENT}, or {@link #STOP} for a negative or malformed value. */
    public static int of(Outcome outcome) {
        Metadata trailers = outcome.trailers();
        String value = trailers == null ? null : trailers.get(KEY);
        if (value == null) {
            return ABSENT;
        }
        try {
            return Math.max(Integer.parseInt(value), STOP);
        } catch (NumberFormatException malformed) {
            return STOP;
        }
    }

    /** The outcome with the trailer that says not to retry. */
    public static Outcome stop(Outcome outcome) {
        return with(outcome, STOP);
    }

    /** As {@link #stop}, but a Ballast client may try once more, since another replica may have room. */
    public static Outcome stopAtThisReplica(Outcome outcome) {
        Outcome stopped = stop(outcome);
        Objects.requireNonNull(stopped.trailers()).put(ONE_REPLICA, "true");
        return stopped;
    }

    /** Whether a server has answered with {@link #stopAtThisReplica}. */
    public static boolean allowsAnotherReplica(Outcome outcome) {
        Metadata trailers = outcome.trailers();
        return outcome.origin() == Outcome.Origin.ANSWER && trailers != null && trailers.containsKey(ONE_REPLICA);
    }

    /** Copies trailers without {@link #ONE_REPLICA}, which would mislead a caller that they are forwarded to. */
    public static Metadata withoutReplicaMark(@Nullable Metadata trailers) {
        Metadata copy = Outcome.copyOf(trailers);
        copy.discardAll(ONE_REPLICA);
        return copy;
    }

    /** Gives {@code failure} the pushback of {@code other}, if that is a longer wait or a stop. */
    public static Outcome stricter(Outcome failure, Outcome other) {
        int own = of(failure);
        int others = of(other);
        return own == STOP || (others != STOP && others <= own) ? failure : with(failure, others);
    }

    private static Outcome with(Outcome outcome, int millis) {
        Metadata trailers = withoutReplicaMark(outcome.trailers());
        trailers.discardAll(KEY);
        trailers.put(KEY, Integer.toString(millis));
        return outcome.withStatus(outcome.status(), trailers);
    }
}
