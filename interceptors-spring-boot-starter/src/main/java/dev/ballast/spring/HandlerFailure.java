package dev.ballast.spring;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Objects;

/**
 * An exception that a handler has thrown, or has closed its call with.
 *
 * @param status UNKNOWN, with the exception as its cause
 * @param skippedExceptionHandlers true if Spring's exception handlers have not seen the exception yet
 */
record HandlerFailure(boolean thrown, Status status, Metadata trailers, boolean skippedExceptionHandlers) {
    Throwable error() {
        return Objects.requireNonNull(status.getCause());
    }

    /** True if the outcome comes from this failure and nothing has mapped it yet, so outer interceptors still may. */
    @SuppressWarnings("ReferenceEquality")
    boolean isUnmappedIn(Outcome outcome) {
        if (skippedExceptionHandlers) {
            return outcome.origin() == Outcome.Origin.ANSWER || outcome.isUnexpected();
        }
        Throwable cause = outcome.status().getCause();
        boolean unmapped = outcome.isUnexpected() || outcome.code() == Status.Code.UNKNOWN;
        return unmapped && cause != null && (cause == error() || cause == error().getCause());
    }
}
