package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Metadata;
import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.TimeoutException;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Distinguishes an exception in the client's own process, as from a token supplier, from a failure of the backend. */
final class LocalFailure {
    /** A transport reports a bad connection with these, or with an I/O exception. Shading changes their prefixes. */
    private static final Pattern TRANSPORT_EXCEPTION = Pattern.compile("\\.(netty|armeria|okhttp|nio)\\.");

    /** Bounds the search, since causes can form a cycle. */
    private static final int MAX_CAUSES = 16;

    private LocalFailure() {}

    /**
     * True if an exception was thrown into the chain, or is the status's cause and does not come from the transport. A
     * server cannot send a cause, so an inner interceptor or a {@code CallCredentials} must have set it.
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
                        .limit(MAX_CAUSES)
                        .noneMatch(LocalFailure::isOfTransport);
    }

    private static boolean isOfTransport(Throwable error) {
        return error instanceof IOException
                || error instanceof TimeoutException
                || TRANSPORT_EXCEPTION.matcher(error.getClass().getName()).find();
    }
}
