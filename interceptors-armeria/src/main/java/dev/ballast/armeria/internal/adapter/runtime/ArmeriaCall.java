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

/** Armeria's call, with what grpc-java's has: the peer's attributes, and writes that keep their order across threads. */
final class ArmeriaCall<Q, R> extends SimpleForwardingServerCall<Q, R> {
    private static final Logger log = LoggerFactory.getLogger(ArmeriaCall.class);

    final ArmeriaRequest request;
    private final ServiceRequestContext ctx;
    private final AtomicInteger postponed = new AtomicInteger();
    private volatile @Nullable Attributes attributes;
    private volatile boolean wroteOffTheLoop;
    private volatile boolean closed;
    private volatile boolean abandoned;

    // Only on the event loop.
    private boolean holdsClose;
    private @Nullable Runnable heldClose;

    ArmeriaCall(ServerCall<Q, R> call, ArmeriaRequest request) {
        super(call);
        this.request = request;
        this.ctx = request.ctx;
    }

    /**
     * Runs the chain's start. On the event loop Armeria would report a close at once, when it has no listener yet, and
     * nobody would get a terminal callback. So a close is held until Armeria's first onReady, which follows directly.
     */
    void starting(Runnable start) {
        if (!ctx.eventLoop().inEventLoop()) {
            start.run();
            return;
        }
        holdsClose = true;
        try {
            start.run();
        } finally {
            holdsClose = false;
            if (heldClose != null) {
                // Behind an asynchronous interceptor, that onReady may have passed.
                ctx.eventLoop().execute(this::releaseClose);
            }
        }
    }

    void releaseClose() {
        if (ctx.eventLoop().inEventLoop() && heldClose != null) {
            Runnable close = heldClose;
            heldClose = null;
            writeLate(() -> write(close));
        }
    }

    /** Drops further writes, since Armeria ends the call by itself. False if the chain has closed it in time. */
    boolean abandon() {
        abandoned = true;
        return !closed || ctx.isCancelled();
    }

    /** Armeria may deliver a message from inside this, and its context would then grow out of the one before. */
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
            request.timeout.answered();
            Runnable close = () -> super.close(status, trailers);
            if (ctx.eventLoop().inEventLoop() && holdsClose) {
                heldClose = Context.current().wrap(close);
            } else {
                write(close);
            }
        }
    }

    /**
     * Armeria queues another thread's write on the event loop, but does the loop's own at once. A queued handler starts
     * on a pool thread and may go on on the loop, where its later writes would overtake its earlier ones.
     */
    private void write(Runnable write) {
        if (abandoned) {
            return;
        }
        if (!ctx.eventLoop().inEventLoop()) {
            wroteOffTheLoop = true;
            write.run();
        } else if (wroteOffTheLoop) {
            postponed.incrementAndGet();
            ctx.eventLoop().execute(Context.current().wrap(() -> {
                postponed.decrementAndGet();
                writeLate(write);
            }));
        } else {
            write.run();
        }
    }

    /** The chain is not there to catch what an outer interceptor throws, and the caller must not be left waiting. */
    private void writeLate(Runnable write) {
        try {
            write.run();
        } catch (Throwable e) {
            log.error("Writing a response threw", LogText.throwable(e));
            ctx.cancel(Status.INTERNAL.withDescription("Internal error").asRuntimeException());
        }
    }

    @Override
    public boolean isReady() {
        return postponed.get() == 0 && super.isReady();
    }

    @Override
    public Attributes getAttributes() {
        Attributes known = attributes;
        if (known == null) {
            Attributes.Builder peer = Attributes.newBuilder()
                    .set(Grpc.TRANSPORT_ATTR_REMOTE_ADDR, ctx.remoteAddress())
                    .set(Grpc.TRANSPORT_ATTR_LOCAL_ADDR, ctx.localAddress());
            SSLSession tls = ctx.sslSession();
            if (tls != null) {
                peer.set(Grpc.TRANSPORT_ATTR_SSL_SESSION, tls);
            }
            known = peer.setAll(super.getAttributes()).build();
            attributes = known;
        }
        return known;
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
