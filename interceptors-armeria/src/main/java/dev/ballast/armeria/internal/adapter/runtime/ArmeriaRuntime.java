package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.client.ClientRequestContext;
import com.linecorp.armeria.common.ClosedSessionException;
import com.linecorp.armeria.common.logging.RequestLogProperty;
import com.linecorp.armeria.internal.server.grpc.AbstractServerCall;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.pipeline.ThreadContext;
import dev.ballast.grpc.internal.adapter.exchange.GrpcInternals;
import dev.ballast.grpc.internal.adapter.runtime.GrpcRuntime;
import dev.ballast.grpc.internal.adapter.runtime.RuntimeCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.nio.channels.ClosedChannelException;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The {@link GrpcRuntime} for Armeria, which the adapters find through {@code ServiceLoader}. */
public final class ArmeriaRuntime implements GrpcRuntime {
    /** Armeria's client appends this to every DEADLINE_EXCEEDED, even one caused by the server's own timeout. */
    private static final Pattern DEADLINE_SUFFIX = Pattern.compile("\ndeadline exceeded after \\d+ns\\.$");

    /**
     * Unwraps the call by reflection, as Armeria does, and reuses an outer chain's request. The thread's current
     * request context is no guide: an asynchronous interceptor starts the chain on a thread without one, and a handler
     * can call an in-process grpc-java server on a thread that has one.
     */
    @Override
    public @Nullable RuntimeCall find(ServerCall<?, ?> call, Metadata headers) {
        Object inner = GrpcInternals.unwrap(call, ArmeriaCall.class::isInstance);
        if (inner instanceof ArmeriaCall<?, ?> armeriaCall) {
            return armeriaCall.request;
        }
        return inner instanceof AbstractServerCall<?, ?> original ? new ArmeriaRequest(original.ctx(), headers) : null;
    }

    @Override
    public @Nullable ThreadContext threadContext() {
        ServiceRequestContext ctx = ServiceRequestContext.currentOrNull();
        return ctx == null ? null : new RequestScope(ctx);
    }

    @Override
    public @Nullable ThreadContext callSettings() {
        return ClientCustomizers.capture();
    }

    @Override
    @SuppressWarnings("FutureReturnValueIgnored")
    public void whenResponseEnds(Runnable task) {
        ClientRequestContext ctx = ClientRequestContext.currentOrNull();
        if (ctx != null) {
            ctx.log().whenAvailable(RequestLogProperty.RESPONSE_END_TIME).thenRun(task);
        }
    }

    @Override
    public Status clientFailure(Status status) {
        if (ClientRequestContext.currentOrNull() == null) {
            return status;
        }
        Throwable cause = status.getCause();
        if (status.getCode() == Status.Code.UNKNOWN
                && (cause instanceof ClosedSessionException || cause instanceof ClosedChannelException)) {
            return Status.UNAVAILABLE
                    .withDescription("The connection was closed")
                    .withCause(cause);
        }
        String description = status.getDescription();
        return status.getCode() == Status.Code.DEADLINE_EXCEEDED && description != null
                ? status.withDescription(DEADLINE_SUFFIX.matcher(description).replaceFirst(""))
                : status;
    }
}
