package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.CallOptions;
import io.grpc.ClientStreamTracer;
import io.grpc.Metadata;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Tells a call which headers and credentials its attempt really sends. A stream tracer sees them behind all
 * interceptors, also those that copy the headers, and before the credentials add their own.
 */
final class HeaderWatch extends ClientStreamTracer.Factory {
    private static final Logger log = LoggerFactory.getLogger(HeaderWatch.class);
    private static final ClientStreamTracer NOTHING = new ClientStreamTracer() {};

    private final Call call;
    private volatile boolean traced;

    HeaderWatch(Call call) {
        this.call = call;
    }

    @Override
    public ClientStreamTracer newClientStreamTracer(ClientStreamTracer.StreamInfo info, Metadata headers) {
        traced = true;
        call.sent(headers, WatchedCredentials.usersIn(info.getCallOptions()));
        return NOTHING;
    }

    /**
     * Shows an attempt's own headers, which most interceptors change in place, to the watches in its options, those of
     * outer chains too. Armeria runs no tracers, and grpc-java none until it has resolved the server's name.
     */
    static void showUntraced(CallOptions options, Metadata headers) {
        for (ClientStreamTracer.Factory tracer : options.getStreamTracerFactories()) {
            if (tracer instanceof HeaderWatch watch && !watch.traced) {
                watch.show(options, headers);
            }
        }
    }

    private void show(CallOptions options, Metadata headers) {
        try {
            Metadata copy = Outcome.copyOf(headers);
            // Once the tracer has run, the headers may hold what the call's credentials have added.
            if (!traced) {
                call.sent(copy, WatchedCredentials.usersIn(options));
            }
        } catch (RuntimeException changing) {
            log.trace("The transport is changing the headers, so its tracer will show them", changing);
        }
    }
}
