package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.CallOptions;
import io.grpc.ClientStreamTracer;
import io.grpc.Metadata;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reports the headers and credentials that an attempt really sends to {@link Call#onHeadersSent}. As a stream tracer it runs
 * after all interceptors, also those that copy the headers, and before the credentials add their headers.
 */
final class SentHeadersTracer extends ClientStreamTracer.Factory {
    private static final Logger log = LoggerFactory.getLogger(SentHeadersTracer.class);
    private static final ClientStreamTracer NOTHING = new ClientStreamTracer() {};

    private final Call call;
    private volatile boolean traced;

    SentHeadersTracer(Call call) {
        this.call = call;
    }

    @Override
    public ClientStreamTracer newClientStreamTracer(ClientStreamTracer.StreamInfo info, Metadata headers) {
        traced = true;
        call.onHeadersSent(headers, TrackedCredentials.unwrap(info.getCallOptions()));
        return NOTHING;
    }

    /**
     * The fallback where no tracer has run: Armeria runs none, and grpc-java none until it has resolved the server's
     * name. It reports the attempt's own headers, which most interceptors change in place, to this chain and all outer
     * ones.
     */
    static void reportIfUntraced(CallOptions options, Metadata headers) {
        for (ClientStreamTracer.Factory tracer : options.getStreamTracerFactories()) {
            if (tracer instanceof SentHeadersTracer own && !own.traced) {
                own.report(options, headers);
            }
        }
    }

    private void report(CallOptions options, Metadata headers) {
        try {
            Metadata copy = Outcome.copyOf(headers);
            // Once the tracer has run, the headers may hold what the call's credentials have added.
            if (!traced) {
                call.onHeadersSent(copy, TrackedCredentials.unwrap(options));
            }
        } catch (RuntimeException changing) {
            log.trace("The transport is changing the headers, so its tracer will show them", changing);
        }
    }
}
