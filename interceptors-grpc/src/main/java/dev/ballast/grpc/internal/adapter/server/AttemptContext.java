package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.CancellableContexts;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import io.grpc.Context;
import io.grpc.Status;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** The gRPC contexts of one attempt's handler. They have a deadline but no timer, since the pipeline's is cheaper. */
final class AttemptContext extends CancellableContexts {
    private final Call call;
    private final CallContext threadContext;
    private final Environment time;

    AttemptContext(Call call, CallContext threadContext, Environment time) {
        super(threadContext.origin(), limited(threadContext.context(), call, time));
        this.threadContext = threadContext;
        this.call = call;
        this.time = time;
    }

    @Override
    protected Context.CancellableContext derive(Context outer) {
        return limited(threadContext.edited(outer), call, time);
    }

    private static Context.CancellableContext limited(Context parent, Call call, Environment time) {
        long deadline = call.deadline();
        return deadline == Call.NO_DEADLINE
                ? parent.withCancellation()
                : parent.withDeadline(Deadlines.at(deadline, time, parent.getDeadline()), Deadlines.NO_TIMER);
    }

    /**
     * The cancellation cause for a status. gRPC reads a {@link TimeoutException} as DEADLINE_EXCEEDED, others as
     * CANCELLED.
     */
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
