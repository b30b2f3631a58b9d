package dev.ballast.armeria.internal.adapter.host;

import com.linecorp.armeria.internal.server.grpc.AbstractServerCall;
import io.grpc.ForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import java.lang.reflect.Method;
import org.jspecify.annotations.Nullable;

/**
 * Finds Armeria's call under the wrappers of outer interceptors, by reflection as Armeria itself does.
 *
 * <p>The thread's current context would mislead both ways: an asynchronous interceptor starts the chain on a thread
 * without one, and a handler can start a call to an in-process grpc-java server on a thread that has one.
 */
final class CallOrigin {
    /** Also the base of the wrappers that change a call's message types. */
    private static final Class<?> FORWARDING = ForwardingServerCall.class.getSuperclass();

    private static final Method DELEGATE = delegateMethod();

    private CallOrigin() {}

    /** The request that an outer chain has begun, a new one, or null if Armeria does not serve the call. */
    static @Nullable HostedRequest find(ServerCall<?, ?> call, Metadata headers) {
        Object inner = call;
        while (FORWARDING.isInstance(inner)) {
            if (inner instanceof ArmeriaCall<?, ?> hosted) {
                return hosted.request();
            }
            try {
                inner = DELEGATE.invoke(inner);
            } catch (ReflectiveOperationException e) {
                throw new IllegalStateException("The delegate of " + inner.getClass() + " cannot be read", e);
            }
        }
        return inner instanceof AbstractServerCall<?, ?> armerias ? new HostedRequest(armerias.ctx(), headers) : null;
    }

    private static Method delegateMethod() {
        try {
            Method method = FORWARDING.getDeclaredMethod("delegate");
            method.setAccessible(true);
            return method;
        } catch (NoSuchMethodException e) {
            throw new LinkageError("Ballast does not support this version of grpc-api", e);
        }
    }
}
