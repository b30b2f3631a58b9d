package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Metadata;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.TimeoutException;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Tells an exception in the caller's own process, as from a token's supplier, from a failure of the backend. */
final class LocalFailure {
    /** A transport reports a bad connection with these, or with an I/O exception. Shading changes their prefixes. */
    private static final Pattern TRANSPORT_EXCEPTION = Pattern.compile("\\.(netty|armeria|okhttp|nio)\\.");

    /** Causes can form a circle. */
    private static final int MOST_CAUSES = 16;

    private LocalFailure() {}

    /**
     * Whether an exception was thrown at the chain, or the call was closed with one. An inner interceptor or a
     * {@code CallCredentials} does the latter, and leaves it as the status's cause, which a server cannot send.
     */
    static boolean is(Outcome outcome) {
        if (outcome.isOk()
                || (outcome.origin() != Outcome.Origin.ANSWER && outcome.origin() != Outcome.Origin.EXCEPTION)) {
            return false;
        }
        if (outcome.error() != null) {
            return true;
        }
        Throwable cause = outcome.status().getCause();
        if (cause == null) {
            return false;
        }
        Metadata trailers = outcome.trailers();
        boolean heardFromServer = outcome.headers() != null
                || (trailers != null && !trailers.keys().isEmpty());
        return !heardFromServer
                && Stream.iterate(cause, Objects::nonNull, Throwable::getCause)
                        .limit(MOST_CAUSES)
                        .noneMatch(LocalFailure::isOfTransport);
    }

    private static boolean isOfTransport(Throwable error) {
        return error instanceof IOException
                || error instanceof TimeoutException
                || TRANSPORT_EXCEPTION.matcher(error.getClass().getName()).find();
    }
}
