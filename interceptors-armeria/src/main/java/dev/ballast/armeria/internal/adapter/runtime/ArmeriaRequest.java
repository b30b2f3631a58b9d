package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.common.RpcResponse;
import com.linecorp.armeria.common.logging.RequestLogProperty;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.pipeline.ThreadContext;
import dev.ballast.grpc.internal.adapter.runtime.RuntimeCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.Status;
import java.util.Locale;

/** One request to an Armeria server. The outermost chain creates it, and nested chains share it. */
final class ArmeriaRequest implements RuntimeCall {
    private static final Metadata.Key<String> CONTENT_TYPE =
            Metadata.Key.of("content-type", Metadata.ASCII_STRING_MARSHALLER);

    final ServiceRequestContext ctx;
    final RequestTimeout timeout;
    private final ThreadContext scope;
    private final boolean json;
    private boolean started;

    /** Connect and unframed requests are rewritten to gRPC, so {@code headers} may differ from those in {@code ctx}. */
    ArmeriaRequest(ServiceRequestContext ctx, Metadata headers) {
        String contentType = headers.get(CONTENT_TYPE);
        this.ctx = ctx;
        this.timeout = new RequestTimeout(ctx, headers);
        this.scope = new RequestScope(ctx);
        this.json = contentType != null && contentType.toLowerCase(Locale.ROOT).contains("+json");
    }

    @Override
    public boolean usesJson() {
        return json;
    }

    @Override
    public long ageNanos() {
        return timeout.elapsedNanos();
    }

    @Override
    public boolean exposesCause(Status status) {
        // Armeria's default exception handler derives a new status from the cause of an UNKNOWN status, and may drop a
        // CANCELLED status.
        return ctx.config().verboseResponses()
                || status.getCode() == Status.Code.UNKNOWN
                || status.getCode() == Status.Code.CANCELLED;
    }

    @Override
    public void run(Runnable task) {
        scope.run(task);
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> start(
            ServerCall<Q, R> call, Metadata headers, boolean timed, ServerCallHandler<Q, R> chain) {
        timeout.postponeOrLift(timed);
        if (started) {
            return chain.startCall(call, headers);
        }
        started = true;
        ArmeriaCall<Q, R> armeriaCall = new ArmeriaCall<>(call, this);
        ArmeriaListener<Q> listener = new ArmeriaListener<>(armeriaCall);
        run(() -> listener.start(() -> chain.startCall(armeriaCall, headers)));
        return listener;
    }

    /** Returns the status that Armeria has logged for an unreadable or oversized message, or else CANCELLED. */
    Status abortStatus() {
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
