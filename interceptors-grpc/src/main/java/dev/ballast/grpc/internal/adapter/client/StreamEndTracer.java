package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Permit;
import dev.ballast.grpc.internal.adapter.exchange.WriteGuard;
import io.grpc.ClientStreamTracer;
import io.grpc.Metadata;
import io.grpc.Status;

/**
 * Releases a stream's permit as soon as the server has ended the stream. A blocking stub runs its callbacks only while
 * the application reads, so {@code onClose} may come much later, or never.
 */
final class StreamEndTracer extends ClientStreamTracer.Factory implements Runnable {
    private final Permit permit;
    private final WriteGuard attempt;

    StreamEndTracer(Permit permit, WriteGuard attempt) {
        this.permit = permit;
        this.attempt = attempt;
    }

    @Override
    public void run() {
        // Only while the attempt lasts, since afterwards a retry may be using the permit.
        attempt.write(permit::releaseEarly);
    }

    @Override
    public ClientStreamTracer newClientStreamTracer(ClientStreamTracer.StreamInfo info, Metadata headers) {
        return new ClientStreamTracer() {
            /** Until headers arrive, grpc-java may transparently retry the call on another stream. */
            private volatile boolean headersReceived;

            @Override
            public void inboundHeaders() {
                headersReceived = true;
            }

            @Override
            public void inboundTrailers(Metadata trailers) {
                if (headersReceived) {
                    run();
                }
            }

            @Override
            public void streamClosed(Status status) {
                if (headersReceived || status.isOk()) {
                    run();
                }
            }
        };
    }
}
