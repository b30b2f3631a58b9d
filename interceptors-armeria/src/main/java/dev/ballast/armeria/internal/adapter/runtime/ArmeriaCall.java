package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.text.LogText;
import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.SecurityLevel;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Adds what Armeria's call lacks compared with grpc-java's: peer attributes, and write order across threads. */
final class ArmeriaCall<Q, R> extends SimpleForwardingServerCall<Q, R> {
    private static final Logger log = LoggerFactory.getLogger(ArmeriaCall.class);

    final ArmeriaRequest request;
    private final ServiceRequestContext ctx;
    private final AtomicInteger queuedWrites = new AtomicInteger();
    private volatile @Nullable Attributes attributes;
    private volatile boolean wroteOffEventLoop;
    private volatile boolean closed;
    private volatile boolean abandoned;

    // Accessed only on the event loop.
    private boolean holdingClose;
    private @Nullable Runnable heldClose;

    ArmeriaCall(ServerCall<Q, R> call, ArmeriaRequest request) {
        super(call);
        this.request = request;
        this.ctx = request.ctx;
    }

    /**
     * Starts the chain, and holds back any close until Armeria's first onReady, which follows directly. On the event
     * loop Armeria reports a close at once, before it has a listener, so nobody would get a terminal callback.
     */
    void runStart(Runnable start) {
        if (!ctx.eventLoop().inEventLoop()) {
            start.run();
            return;
        }
        holdingClose = true;
        try {
            start.run();
        } finally {
            holdingClose = false;
            if (heldClose != null) {
                // Behind an asynchronous interceptor, the first onReady may already have been delivered.
                ctx.eventLoop().execute(this::releaseClose);
            }
        }
    }

    void releaseClose() {
        if (ctx.eventLoop().inEventLoop() && heldClose != null) {
            Runnable close = heldClose;
            heldClose = null;
            writeDeferred(() -> write(close));
        }
    }

    /** Drops further writes, since Armeria is ending the call. Returns false if the chain had closed it in time. */
    boolean abandon() {
        abandoned = true;
        return !closed || ctx.isCancelled();
    }

    /** Uses the root context: Armeria may deliver a message inside this call, and contexts would nest ever deeper. */
    @Override
    public void request(int messages) {
        Context.ROOT.run(() -> super.request(messages));
    }

    @Override
    public void sendHeaders(Metadata headers) {
        write(() -> super.sendHeaders(headers));
    }

    @Override
    public void sendMessage(R message) {
        write(() -> super.sendMessage(message));
    }

    @Override
    public void close(Status status, Metadata trailers) {
        if (!abandoned) {
            closed = true;
            request.timeout.onChainClosed();
            Runnable close = () -> super.close(status, trailers);
            if (ctx.eventLoop().inEventLoop() && holdingClose) {
                heldClose = Context.current().wrap(close);
            } else {
                write(close);
            }
        }
    }

    /**
     * Keeps writes in order. Armeria queues writes from other threads, but runs those from the event loop at once. A
     * handler that starts on a pool thread may continue on the loop, where its writes would overtake earlier ones.
     */
    private void write(Runnable write) {
        if (abandoned) {
            return;
        }
        if (!ctx.eventLoop().inEventLoop()) {
            wroteOffEventLoop = true;
            write.run();
        } else if (wroteOffEventLoop) {
            queuedWrites.incrementAndGet();
            ctx.eventLoop().execute(Context.current().wrap(() -> {
                queuedWrites.decrementAndGet();
                writeDeferred(write);
            }));
        } else {
            write.run();
        }
    }

    /** The chain cannot catch what an outer interceptor throws in a deferred write, so this cancels the call. */
    private void writeDeferred(Runnable write) {
        try {
            write.run();
        } catch (Throwable e) {
            log.error("Writing a response threw", LogText.throwable(e));
            ctx.cancel(Status.INTERNAL.withDescription("Internal error").asRuntimeException());
        }
    }

    @Override
    public boolean isReady() {
        return queuedWrites.get() == 0 && super.isReady();
    }

    @Override
    public Attributes getAttributes() {
        Attributes cached = attributes;
        if (cached == null) {
            Attributes.Builder peer = Attributes.newBuilder()
                    .set(Grpc.TRANSPORT_ATTR_REMOTE_ADDR, ctx.remoteAddress())
                    .set(Grpc.TRANSPORT_ATTR_LOCAL_ADDR, ctx.localAddress());
            SSLSession tls = ctx.sslSession();
            if (tls != null) {
                peer.set(Grpc.TRANSPORT_ATTR_SSL_SESSION, tls);
            }
            cached = peer.setAll(super.getAttributes()).build();
            attributes = cached;
        }
        return cached;
    }

    @Override
    public @Nullable String getAuthority() {
        String outer = super.getAuthority();
        return outer != null ? outer : ctx.request().authority();
    }

    @Override
    public SecurityLevel getSecurityLevel() {
        return ctx.sessionProtocol().isTls() ? SecurityLevel.PRIVACY_AND_INTEGRITY : SecurityLevel.NONE;
    }
}
