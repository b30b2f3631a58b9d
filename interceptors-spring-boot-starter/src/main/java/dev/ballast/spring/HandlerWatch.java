package dev.ballast.spring;

import dev.ballast.core.SanitizableError;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.Status;

/**
 * Notes the exception of one attempt's handler for the {@link FailureRelay}. As without the chain, the application's
 * interceptors get it before Spring's exception handlers. Those go first only where the chain needs a status now, or
 * where asking the interceptors would take a repeated callback.
 *
 * @param attempt the call outside the exception handlers; {@link #startCall} gets the one inside them
 */
record HandlerWatch<Q, R>(FailureRelay<?, ?> relay, ServerCall<Q, R> attempt, ServerCallHandler<Q, R> handler)
        implements ServerCallHandler<Q, R> {
    @Override
    public ServerCall.Listener<Q> startCall(ServerCall<Q, R> call, Metadata headers) {
        try {
            return watched(handler.startCall(watched(call), headers));
        } catch (Throwable error) {
            if (!takeThrown(error)) {
                throw error;
            }
            return new ServerCall.Listener<>() {};
        }
    }

    private ServerCall<Q, R> watched(ServerCall<Q, R> call) {
        return new SimpleForwardingServerCall<>(call) {
            @Override
            public void close(Status status, Metadata trailers) {
                // This is what StreamObserver.onError makes of an exception.
                boolean isException = status.getCode() == Status.Code.UNKNOWN && status.getCause() != null;
                if (!isException || !take(false, status, Outcome.copyOf(trailers))) {
                    super.close(status, trailers);
                }
            }
        };
    }

    private ServerCall.Listener<Q> watched(ServerCall.Listener<Q> listener) {
        return new SimpleForwardingServerCallListener<>(listener) {
            @Override
            public void onMessage(Q message) {
                run(() -> listener.onMessage(message));
            }

            @Override
            public void onHalfClose() {
                run(listener::onHalfClose);
            }

            @Override
            public void onReady() {
                run(listener::onReady);
            }
        };
    }

    private void run(Runnable callback) {
        try {
            callback.run();
        } catch (Throwable error) {
            if (!takeThrown(error)) {
                throw error;
            }
        }
    }

    private boolean takeThrown(Throwable error) {
        return take(true, Status.UNKNOWN.withCause(error), new Metadata());
    }

    /** True if it has ended the attempt, and false if the exception is to go on to the exception handlers. */
    private boolean take(boolean thrown, Status status, Metadata trailers) {
        boolean interceptorsFirst = !relay.chainJudgesAttempts
                && !(status.getCause() instanceof SanitizableError)
                && !attempt.isCancelled()
                && (!thrown || relay.listener.isInCallback());
        relay.failure.set(new HandlerFailure(thrown, status, trailers, interceptorsFirst));
        if (interceptorsFirst) {
            attempt.close(status, trailers);
        }
        return interceptorsFirst;
    }
}
