package dev.ballast.armeria.internal.host;

import com.linecorp.armeria.common.RpcResponse;
import com.linecorp.armeria.common.logging.RequestLogProperty;
import com.linecorp.armeria.common.util.SafeCloseable;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Status;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * The gRPC context that Armeria's calls lack. Cancelling one runs users' callbacks, which may block, so the event loop
 * leaves that to the shared pool. Armeria's blocking executor would not do: it may be full of blocked handlers.
 */
final class CallContext {
    /** A context asks only this of its scheduler, at once and on the thread that creates it. */
    private static final ScheduledExecutorService EVENT_LOOP_TIMER = new ScheduledThreadPoolExecutor(0) {
        @Override
        public ScheduledFuture<?> schedule(Runnable expire, long delay, TimeUnit unit) {
            return ServiceRequestContext.current()
                    .eventLoop()
                    .withoutContext()
                    .schedule(() -> Environment.current().runSoon(expire), delay, unit);
        }
    };

    private CallContext() {}

    @SuppressWarnings("try")
    static Context.CancellableContext create(Context parent, @Nullable Deadline deadline, ServiceRequestContext ctx) {
        if (deadline == null) {
            return parent.withCancellation();
        }
        try (SafeCloseable forTheTimer = ctx.replace()) {
            return parent.withDeadline(deadline, EVENT_LOOP_TIMER);
        }
    }

    /** Cancels the context of a call that Armeria has ended, with the reason that stages and logs should see. */
    static void cancel(Context.CancellableContext context, ServiceRequestContext ctx) {
        Deadline deadline = context.getDeadline();
        boolean late = ctx.isTimedOut() || (deadline != null && deadline.isExpired());
        context.cancel(
                late
                        ? new TimeoutException("The request timed out")
                        : reason(ctx).asRuntimeException());
    }

    static void cancelSoon(Context.CancellableContext context, ServiceRequestContext ctx) {
        Environment.current().runSoon(() -> cancel(context, ctx));
    }

    /** Armeria refuses an unreadable or oversized message by itself, and leaves the status in the request's log. */
    private static Status reason(ServiceRequestContext ctx) {
        if (ctx.log().isAvailable(RequestLogProperty.RESPONSE_CONTENT)
                && ctx.log().partial().responseContent() instanceof RpcResponse response
                && response.isCompletedExceptionally()) {
            Status sent = Status.fromThrowable(response.cause());
            if (sent.getCode() != Status.Code.CANCELLED && sent.getCode() != Status.Code.UNKNOWN) {
                return sent.withCause(null);
            }
        }
        return Status.CANCELLED.withDescription("The call was cancelled");
    }
}
