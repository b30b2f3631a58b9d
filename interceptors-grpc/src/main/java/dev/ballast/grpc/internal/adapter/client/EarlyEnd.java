package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Permit;
import dev.ballast.grpc.internal.adapter.exchange.WriteGuard;
import io.grpc.ClientStreamTracer;
import io.grpc.Metadata;
import io.grpc.Status;

/**
 * Returns a stream's permit when the server has ended it. A blocking stub runs its callbacks only while the application
 * reads, so {@code onClose} may come much later, or never.
 */
final class EarlyEnd extends ClientStreamTracer.Factory implements Runnable {
    private final Permit permit;
    private final WriteGuard attempt;

    EarlyEnd(Permit permit, WriteGuard attempt) {
        this.permit = permit;
        this.attempt = attempt;
    }

    @Override
    public void run() {
        // Inside the attempt, since afterwards the permit may be serving a retry.
        attempt.write(permit::giveBack);
    }

    @Override
    public ClientStreamTracer newClientStreamTracer(ClientStreamTracer.StreamInfo info, Metadata headers) {
        return new ClientStreamTracer() {
            /** Before that, grpc-java may send a failed call again on another stream. */
            private volatile boolean answered;

            @Override
            public void inboundHeaders() {
                answered = true;
            }

            @Override
            public void inboundTrailers(Metadata trailers) {
                if (answered) {
                    run();
                }
            }

            @Override
            public void streamClosed(Status status) {
                if (answered || status.isOk()) {
                    run();
                }
            }
        };
    }
}
