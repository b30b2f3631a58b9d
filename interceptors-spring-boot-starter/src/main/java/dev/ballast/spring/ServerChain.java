package dev.ballast.spring;

import dev.ballast.grpc.RpcInterceptor;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import org.jspecify.annotations.Nullable;

/** The server's chain, with Spring's exception handlers repeated inside it. */
final class ServerChain implements ServerInterceptor {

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
        return chain.interceptCall(call, headers, inner);
    }
}
