package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.common.RpcResponse;
import com.linecorp.armeria.common.logging.RequestLogProperty;
import com.linecorp.armeria.server.ServiceRequestContext;
import io.grpc.Deadline;
import io.grpc.Status;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Why Armeria has ended a call by itself, as the cause of a gRPC context, from which stages and logs take the code. */
final class Cancellation {
    private Cancellation() {}

    static Throwable cause(ServiceRequestContext ctx, @Nullable Deadline deadline) {
        return ctx.isTimedOut() || (deadline != null && deadline.isExpired())
                ? new TimeoutException("The request timed out")
                : reason(ctx).asRuntimeException();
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
