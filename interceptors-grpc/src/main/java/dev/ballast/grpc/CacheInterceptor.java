package dev.ballast.grpc;

import io.grpc.MethodDescriptor;
import io.grpc.ServiceDescriptor;

/**
 * A cache of unary responses. An invalidation applies to all callers, on server and client. The response of a call that
 * is in flight during an invalidation is not cached.
 */
public interface CacheInterceptor extends RpcInterceptor {
    /**
     * Invalidates all methods of a service.
     *
     * @param service as from a generated {@code getServiceDescriptor()}
     */
    void invalidate(ServiceDescriptor service);

    /**
     * Invalidates all requests of a method.
     *
     * @param method the method
     */
    void invalidate(MethodDescriptor<?, ?> method);

    /**
     * Invalidates one request.
     *
     * @param <Q> the request type
     * @param method the method
     * @param request equal to the one that was cached
     */
    <Q> void invalidate(MethodDescriptor<Q, ?> method, Q request);
}
