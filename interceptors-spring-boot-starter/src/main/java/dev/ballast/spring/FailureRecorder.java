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
 * Records a handler's exception for the {@link FailureRelay}, for one attempt. As without the chain, the application's
 * interceptors get the exception before Spring's exception handlers. The exception handlers go first only if the chain
 * needs a status at once, or if reaching the interceptors would take a repeated callback.
 *
 * @param attempt the call outside the exception handlers; {@link #startCall} gets the one inside them
 */
record FailureRecorder<Q, R>(FailureRelay<?, ?> relay, ServerCall<Q, R> attempt, ServerCallHandler<Q, R> handler)
        implements ServerCallHandler<Q, R> {
    @Override
    public ServerCall.Listener<Q> startCall(ServerCall<Q, R> call, Metadata headers) {
        try {
            return recording(handler.startCall(recording(call), headers));
        } catch (Throwable error) {
            if (!recordThrown(error)) {
                throw error;
            }
            return new ServerCall.Listener<>() {};
        }
    }

    private ServerCall<Q, R> recording(ServerCall<Q, R> call) {
        return new SimpleForwardingServerCall<>(call) {
            @Override
            public void close(Status status, Metadata trailers) {
                // StreamObserver.onError turns a plain exception into such a status.
                boolean isException = status.getCode() == Status.Code.UNKNOWN && status.getCause() != null;
                if (!isException || !recordFailure(false, status, Outcome.copyOf(trailers))) {
                    super.close(status, trailers);
                }
            }
        };
    }

    private ServerCall.Listener<Q> recording(ServerCall.Listener<Q> listener) {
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
            if (!recordThrown(error)) {
                throw error;
            }
        }
    }

    private boolean recordThrown(Throwable error) {
        return recordFailure(true, Status.UNKNOWN.withCause(error), new Metadata());
    }

    /** Returns true if it has closed the attempt, or false if the exception handlers should get the exception. */
    private boolean recordFailure(boolean thrown, Status status, Metadata trailers) {
        boolean interceptorsFirst = !relay.chainNeedsStatus
                && !(status.getCause() instanceof SanitizableError)
                && !attempt.isCancelled()
                && (!thrown || relay.listener.isInCallbackOnThisThread());
        relay.lastFailure.set(new HandlerFailure(thrown, status, trailers, interceptorsFirst));
        if (interceptorsFirst) {
            attempt.close(status, trailers);
        }
        return interceptorsFirst;
    }
}
