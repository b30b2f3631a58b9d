package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.grpc.internal.adapter.exchange.GrpcInternals;
import dev.ballast.grpc.internal.adapter.exchange.TimeoutHeader;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerStreamTracer;
import java.util.concurrent.TimeUnit;

/**
 * Finds out when a call reached a grpc-java server. Interceptors cannot see that, as they run after the executor's
 * queue.
 */
public final class ArrivalTimes extends ServerStreamTracer.Factory {
    /** Puts the time into each call's context, on the transport's thread. */
    public static final ServerStreamTracer.Factory STAMPS = new ArrivalTimes();

    private static final Context.Key<Long> ARRIVED = Context.key("dev.ballast.arrived");

    /** gRPC cuts a longer deadline short, which would look like a wait. */
    private static final long MAX_TIMEOUT_NANOS = TimeUnit.DAYS.toNanos(3650);

    private static final ServerStreamTracer STAMP = new ServerStreamTracer() {
        @Override
        public Context filterContext(Context context) {
            return context.withValue(ARRIVED, Deadline.getSystemTicker().nanoTime());
        }
    };

    private ArrivalTimes() {}

    @Override
    public ServerStreamTracer newServerStreamTracer(String fullMethodName, Metadata headers) {
        return STAMP;
    }

    /**
     * Nanoseconds since the call arrived, or -1. Without a timestamp, it is how much of {@code grpc-timeout} is used
     * up.
     */
    static long age(ServerCall<?, ?> call, Metadata headers, Context context) {
        Long arrived = ARRIVED.get(context);
        if (arrived != null) {
            return Deadline.getSystemTicker().nanoTime() - arrived;
        }
        long allowed = TimeoutHeader.nanos(headers);
        if (allowed == 0 || allowed > MAX_TIMEOUT_NANOS) {
            return -1;
        }
        // Not the deadline of the current context, which an outer interceptor may have shortened.
        Context transportContext = GrpcInternals.contextOf(call);
        Deadline deadline = transportContext == null ? null : transportContext.getDeadline();
        return deadline == null ? -1 : Math.max(0, allowed - deadline.timeRemaining(TimeUnit.NANOSECONDS));
    }
}
