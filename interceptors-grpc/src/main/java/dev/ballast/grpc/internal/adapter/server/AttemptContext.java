package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.CallAmbient;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import io.grpc.Context;
import io.grpc.Status;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** The gRPC context of one attempt's handler. */
final class AttemptContext {
    /** A context insists on scheduling its deadline. The pipeline has a cheaper timer, which cancels the attempt. */
    private static final ScheduledExecutorService NO_TIMER = new ScheduledThreadPoolExecutor(0) {
        @Override
        @SuppressWarnings("NullAway") // A context takes null for "nothing to cancel".
        public ScheduledFuture<?> schedule(Runnable task, long delay, TimeUnit unit) {
            return null;
        }
    };

    private AttemptContext() {}

    static Context.CancellableContext create(Call call, Environment time) {
        Context parent = CallAmbient.of(call).context();
        long deadline = call.deadline();
        return deadline == Call.NO_DEADLINE
                ? parent.withCancellation()
                : parent.withDeadline(Deadlines.at(deadline, time), NO_TIMER);
    }

    /** The handler's outgoing calls read a {@link TimeoutException} as DEADLINE_EXCEEDED, and all else as CANCELLED. */
    static Throwable cause(Status status) {
        return status.getCode() == Status.Code.DEADLINE_EXCEEDED
                ? new TimedOut(status.getDescription())
                : new Cancelled(status.getDescription());
    }

    private static final class TimedOut extends TimeoutException {
        private static final long serialVersionUID = 1;

        TimedOut(@Nullable String message) {
            super(message);
        }

        @Override
        public synchronized Throwable fillInStackTrace() {
            return this;
        }
    }

    private static final class Cancelled extends RuntimeException {
        private static final long serialVersionUID = 1;

        Cancelled(@Nullable String message) {
            super(message, null, false, false);
        }
    }
}
