package dev.ballast.spring;

import dev.ballast.grpc.internal.adapter.server.ServerAdapter;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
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
        HandlerFailure repeated = relay == null ? null : relay.repeated();
        if (relay != null && repeated != null) {
            // An interceptor that starts the call only at its half-close has got that twice.
            relay.throwOutwards();
            call.close(repeated.status(), repeated.trailers());
            return new ServerCall.Listener<>() {};
        }
        // A chain of the application's own, further out, would catch the exception in its turn.
        if (relay == null || ServerAdapter.isAttempt(call) || !relay.attach(call)) {
            return enabled.interceptCall(
                    call, headers, (attempt, itsHeaders) -> withExceptionHandlers(attempt, itsHeaders, next));
        }
        ServerCall.Listener<Q> listener = relay.startChain(() -> enabled.interceptCall(
                closingOnce(call, relay),
                headers,
                (attempt, itsHeaders) ->
                        withExceptionHandlers(attempt, itsHeaders, new HandlerWatch<>(relay, attempt, next))));
        return throwing(listener, relay);
    }

    private <Q, R> ServerCall.Listener<Q> withExceptionHandlers(
            ServerCall<Q, R> attempt, Metadata headers, ServerCallHandler<Q, R> next) {
        return exceptionHandlers == null
                ? next.startCall(attempt, headers)
                : exceptionHandlers.interceptCall(attempt, headers, next);
    }

    private static <Q, R> ServerCall<Q, R> closingOnce(ServerCall<Q, R> call, FailureRelay<?, ?> relay) {
        return new SimpleForwardingServerCall<>(call) {
            @Override
            public void close(Status status, Metadata trailers) {
                relay.closeFromChain(call, status, trailers);
            }
        };
    }

    private static <Q> ServerCall.Listener<Q> throwing(ServerCall.Listener<Q> chain, FailureRelay<?, ?> relay) {
        return new SimpleForwardingServerCallListener<>(chain) {
            @Override
            public void onMessage(Q message) {
                relay.callChain(() -> chain.onMessage(message));
                // A repeated request is followed by the repeated half-close, which is to carry the exception.
                if (relay.repeated() == null) {
                    relay.throwOutwards();
                }
            }

            @Override
            public void onHalfClose() {
                relay.callChain(chain::onHalfClose);
                relay.throwOutwards();
            }

            @Override
            public void onReady() {
                relay.callChain(chain::onReady);
                relay.throwOutwards();
            }
        };
    }
}
