package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.internal.server.grpc.AbstractServerCall;
import dev.ballast.grpc.internal.adapter.exchange.GrpcInternals;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import org.jspecify.annotations.Nullable;

/**
 * Finds Armeria's call under the wrappers of outer interceptors, by reflection as Armeria itself does.
 *
 * <p>The thread's current context would mislead both ways: an asynchronous interceptor starts the chain on a thread
 * without one, and a handler can start a call to an in-process grpc-java server on a thread that has one.
 */
final class CallOrigin {

    private CallOrigin() {}

    /** The request that an outer chain has begun, a new one, or null if Armeria does not serve the call. */
    static @Nullable ArmeriaRequest find(ServerCall<?, ?> call, Metadata headers) {
        Object inner = GrpcInternals.unwrap(call, ArmeriaCall.class::isInstance);
        if (inner instanceof ArmeriaCall<?, ?> hosted) {
            return hosted.request();
        }
        return inner instanceof AbstractServerCall<?, ?> armerias ? new ArmeriaRequest(armerias.ctx(), headers) : null;
    }
}
