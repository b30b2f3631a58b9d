package dev.ballast.spring;

import dev.ballast.grpc.RpcInterceptor;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/** The server's chain, with those parts of Spring repeated inside it that must be next to the handler. */
final class ServerChain implements ServerInterceptor {
    private static final boolean SECURITY = ClassUtils.isPresent(
            "org.springframework.security.core.context.SecurityContextHolder", ServerChain.class.getClassLoader());

    private final @Nullable RpcInterceptor chain;
    private final @Nullable ServerInterceptor exceptionHandlers;

    /** Outside the chain alone, the exception handlers would see nothing: it catches what a handler throws. */
    ServerChain(@Nullable RpcInterceptor chain, @Nullable ServerInterceptor exceptionHandlers) {
        this.chain = chain;
        this.exceptionHandlers = exceptionHandlers;
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        if (chain == null) {
            return next.startCall(call, headers);
        }
        ServerInterceptor handlers = exceptionHandlers;
        ServerCallHandler<Q, R> inner =
                handlers == null ? next : (attempt, itsHeaders) -> handlers.interceptCall(attempt, itsHeaders, next);
        return chain.interceptCall(call, headers, SECURITY ? CallerIdentity.carriedTo(inner) : inner);
    }
}
