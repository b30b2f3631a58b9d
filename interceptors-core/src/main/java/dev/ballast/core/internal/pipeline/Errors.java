package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.text.LogText;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.StatusRuntimeException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Turns exceptions into outcomes where they happen, so that every stage judges a failure by its final code. */
public class Errors {
    /** Applies where the chain has no error handler. As in grpc-java, an exception is logged and becomes UNKNOWN. */
    static final Errors PLAIN = new Errors();

    private static final Logger log = LoggerFactory.getLogger(Errors.class);
    private static final Status HIDDEN = Status.INTERNAL.withDescription("Internal error");
    private static final int MAX_WRAPPERS = 32;

    protected Errors() {}

    /** Converts an exception to a failed outcome. Never throws. */
    public Outcome thrown(Throwable thrown) {
        Throwable error = unwrap(thrown);
        Outcome status = ofStatusException(error);
        if (status != null) {
            return status;
        }
        log.error("A call failed with an exception", LogText.throwable(error));
        return new Outcome(Status.UNKNOWN.withCause(error), Outcome.Origin.EXCEPTION, null, null, null, error);
    }

    /** Converts an exception in Ballast's own work, such as a broken rule, to INTERNAL. No user's mapping applies. */
    public Outcome internal(Throwable error) {
        log.error("A call failed with an exception", LogText.throwable(error));
        return hidden(error);
    }

    protected static Outcome hidden(Throwable error) {
        return new Outcome(HIDDEN.withCause(error), Outcome.Origin.EXCEPTION, null, null, null, error);
    }

    /** Lets an error handler map the failure that a handler closed with, such as an exception given to onError. */
    public Outcome closed(Outcome outcome) {
        return outcome;
    }

    /** Reports a failure that the caller will not see: it was retried, replaced by a fallback, or came too late. */
    public void swallowed(Call call, Outcome outcome) {}

    /** Removes the exceptions in which futures wrap a failure. */
    protected static Throwable unwrap(Throwable thrown) {
        Throwable error = thrown;
        for (int i = 0; i < MAX_WRAPPERS; i++) {
            Throwable cause = error.getCause();
            if (cause == null || !(error instanceof CompletionException || error instanceof ExecutionException)) {
                break;
            }
            error = cause;
        }
        return error;
    }

    protected static @Nullable Outcome ofStatusException(Throwable error) {
        if (!(error instanceof StatusRuntimeException || error instanceof StatusException)) {
            return null;
        }
        Status status = Status.fromThrowable(error);
        return status.isOk()
                ? null
                : new Outcome(status, Outcome.Origin.ANSWER, null, null, Status.trailersFromThrowable(error), error);
    }
}
