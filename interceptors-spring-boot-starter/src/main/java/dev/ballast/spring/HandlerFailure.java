package dev.ballast.spring;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Objects;

/**
 * An exception that a handler has thrown, or has closed its call with.
 *
 * @param status UNKNOWN, with the exception as its cause
 * @param unjudged true if no exception handler has seen it yet
 */
record HandlerFailure(boolean thrown, Status status, Metadata trailers, boolean unjudged) {
    Throwable error() {
        return Objects.requireNonNull(status.getCause());
    }

    /** Whether the call's outcome is this failure, and the interceptors outside the chain may still want to map it. */
    @SuppressWarnings("ReferenceEquality")
    boolean isStillOpenIn(Outcome outcome) {
        if (unjudged) {
            return outcome.origin() == Outcome.Origin.ANSWER || outcome.isUnexpected();
        }
        Throwable cause = outcome.status().getCause();
        boolean unmapped = outcome.isUnexpected() || outcome.code() == Status.Code.UNKNOWN;
        return unmapped && cause != null && (cause == error() || cause == error().getCause());
    }
}
