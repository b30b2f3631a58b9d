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
    /** For stages with no error handler outside them. As in grpc-java, an exception is logged and is UNKNOWN. */
    static final Errors PLAIN = new Errors();

    private static final Logger log = LoggerFactory.getLogger(Errors.class);
    private static final Status HIDDEN = Status.INTERNAL.withDescription("Internal error");
    private static final int MAX_WRAPPERS = 32;

    protected Errors() {}

    /** The failure that an exception stands for. Never OK, and never throws. */
    public Outcome thrown(Throwable thrown) {
        Throwable error = unwrap(thrown);
        Outcome status = ofStatusException(error);
        if (status != null) {
            return status;
        }
        log.error("A call failed with an exception", LogText.throwable(error));
        return new Outcome(Status.UNKNOWN.withCause(error), Outcome.Origin.EXCEPTION, null, null, null, error);
    }

    /** The failure for a fault in Ballast's own work, such as a broken rule, to which no mapping applies. */
    public Outcome internal(Throwable error) {
        log.error("A call failed with an exception", LogText.throwable(error));
        return hidden(error);
    }

    protected static Outcome hidden(Throwable error) {
        return new Outcome(HIDDEN.withCause(error), Outcome.Origin.EXCEPTION, null, null, null, error);
    }

    /** The outcome of a handler's own close, which may carry an exception that it gave to {@code onError}. */
    public Outcome closed(Outcome outcome) {
        return outcome;
    }

    /** Hears of a failure that will not reach the caller: it was retried, answered by a fallback, or came too late. */
    public void swallowed(Call call, Outcome outcome) {}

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
