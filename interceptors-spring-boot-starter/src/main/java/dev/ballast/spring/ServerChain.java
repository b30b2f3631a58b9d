package dev.ballast.spring;

import dev.ballast.grpc.internal.adapter.server.ServerAdapter;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import org.jspecify.annotations.Nullable;

/** The server's chain, with Spring's exception handlers repeated inside it, and its end of the {@link FailureRelay}. */
final class ServerChain implements ServerInterceptor {
    private final @Nullable ServerInterceptor chain;
    private final @Nullable ServerInterceptor exceptionHandlers;

    ServerChain(@Nullable ServerInterceptor chain, @Nullable ServerInterceptor exceptionHandlers) {
        this.chain = chain;
        this.exceptionHandlers = exceptionHandlers;
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        ServerInterceptor enabled = chain;
        if (enabled == null) {
            return next.startCall(call, headers);
        }
        FailureRelay<?, ?> relay = call.getAttributes().get(FailureRelay.KEY);
        HandlerFailure repeated = relay == null ? null : relay.listener.repeated;
        if (relay != null && repeated != null) {
            // An interceptor that starts the call only at its half-close has got that twice.
            relay.listener.throwOutwards();
            call.close(repeated.status(), repeated.trailers());
            return new ServerCall.Listener<>() {};
        }
        // A chain of the application's own, further out, would catch the exception in its turn.
        if (relay == null || ServerAdapter.isAttempt(call) || !relay.attach(call)) {
            return enabled.interceptCall(
                    call, headers, (attempt, itsHeaders) -> withExceptionHandlers(attempt, itsHeaders, next));
        }
        return relay.listener.startChain(() -> enabled.interceptCall(
                relay.wrapForChain(call),
                headers,
                (attempt, itsHeaders) ->
                        withExceptionHandlers(attempt, itsHeaders, new HandlerWatch<>(relay, attempt, next))));
    }

    private <Q, R> ServerCall.Listener<Q> withExceptionHandlers(
            ServerCall<Q, R> attempt, Metadata headers, ServerCallHandler<Q, R> next) {
        return exceptionHandlers == null
                ? next.startCall(attempt, headers)
                : exceptionHandlers.interceptCall(attempt, headers, next);
    }
}
