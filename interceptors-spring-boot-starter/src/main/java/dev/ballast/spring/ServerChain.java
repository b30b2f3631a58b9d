package dev.ballast.spring;

import dev.ballast.grpc.internal.adapter.server.ServerAdapter;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import org.jspecify.annotations.Nullable;

/** Runs the server's chain with Spring's exception handlers repeated inside it, and attaches it to the relay. */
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
            // The repeated half-close has made an interceptor start the call again. The handler must not run twice.
            relay.listener.throwPending();
            call.close(repeated.status(), repeated.trailers());
            return new ServerCall.Listener<>() {};
        }
        // If the application has its own chain further out, that would catch the rethrown exception, so skip the relay.
        if (relay == null || ServerAdapter.isAttempt(call) || !relay.attach(call)) {
            return enabled.interceptCall(
                    call, headers, (attempt, attemptHeaders) -> withExceptionHandlers(attempt, attemptHeaders, next));
        }
        return relay.listener.startChain(() -> enabled.interceptCall(
                relay.wrapForChain(call),
                headers,
                (attempt, attemptHeaders) ->
                        withExceptionHandlers(attempt, attemptHeaders, new FailureRecorder<>(relay, attempt, next))));
    }

    private <Q, R> ServerCall.Listener<Q> withExceptionHandlers(
            ServerCall<Q, R> attempt, Metadata headers, ServerCallHandler<Q, R> next) {
        return exceptionHandlers == null
                ? next.startCall(attempt, headers)
                : exceptionHandlers.interceptCall(attempt, headers, next);
    }
}
