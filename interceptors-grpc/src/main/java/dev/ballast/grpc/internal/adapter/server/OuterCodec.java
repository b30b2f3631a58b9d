package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import io.grpc.Attributes;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerMethodDefinition;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Settles the wire format of one method's calls outside all interceptors. Unlike with {@code wrap}, each of them then
 * sees the method's own descriptor, and the very request that the handler gets.
 */
public final class OuterCodec {
    static final Attributes.Key<Link<?, ?>> LINK = Attributes.Key.create("dev.ballast.codec");

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.settings");

    private final Transcoder transcoder;

    /** True once a call has reached the chain, or the log has said that one did not. */
    private final AtomicBoolean settled = new AtomicBoolean();

    private volatile MethodDescriptor<?, ?> installed;

    /** Throws if the method cannot speak the transcoder's format. */
    public OuterCodec(Transcoder transcoder, MethodDescriptor<?, ?> method) {
        this.transcoder = transcoder;
        this.installed = transcoder.install(method);
    }

    /** The definition for the transport to call, around one that holds all interceptors. */
    public <Q, R> ServerMethodDefinition<Q, R> around(ServerMethodDefinition<Q, R> intercepted) {
        MethodDescriptor<Q, R> method = installed(intercepted.getMethodDescriptor());
        ServerCallHandler<Q, R> inner = intercepted.getServerCallHandler();
        if (!(method.getRequestMarshaller() instanceof Transcoder.Installed marshaller)) {
            return intercepted;
        }
        return ServerMethodDefinition.create(method, (call, headers) -> {
            Link<Q, R> link = new Link<>(Objects.requireNonNull(marshaller.negotiate(call, headers, false)));
            return link.decoding(inner.startCall(link, headers));
        });
    }

    /** The server may hold another descriptor than the service gave, and holds it for good. */
    @SuppressWarnings("unchecked") // Installing keeps the types.
    private <Q, R> MethodDescriptor<Q, R> installed(MethodDescriptor<Q, R> method) {
        MethodDescriptor<?, ?> known = installed;
        if (Transcoder.plain(known) != Transcoder.plain(method)) {
            known = transcoder.install(method);
            installed = known;
        }
        return (MethodDescriptor<Q, R>) known;
    }

    /** The call that the interceptors get. The chain finds it among the attributes, and refuses what it cannot read. */
    final class Link<Q, R> extends SimpleForwardingServerCall<Q, R> {
        private final Transcoder.Negotiated<Q, R> negotiated;
        private final Attributes attributes;
        private final AtomicBoolean closed = new AtomicBoolean();
        private volatile @Nullable ServerExchange<?, ?> chain;
        private volatile boolean refused;

        private Link(Transcoder.Negotiated<Q, R> negotiated) {
            super(negotiated);
            this.negotiated = negotiated;
            this.attributes =
                    negotiated.getAttributes().toBuilder().set(LINK, this).build();
        }

        /** Of several chains, the outermost counts. */
        void reached(ServerExchange<?, ?> exchange) {
            if (chain == null) {
                chain = exchange;
            }
            if (!settled.get()) {
                settled.set(true);
            }
        }

        private ServerCall.Listener<Q> decoding(ServerCall.Listener<Q> inner) {
            return new SimpleForwardingServerCallListener<>(inner) {
                @Override
                @SuppressWarnings("unchecked") // What is no refusal is a request.
                public void onMessage(Q parsed) {
                    Object decoded = negotiated.decode(parsed);
                    if (decoded instanceof Status unreadable) {
                        refuse(unreadable);
                    } else if (!refused) {
                        inner.onMessage((Q) decoded);
                    }
                }

                @Override
                public void onHalfClose() {
                    if (!refused) {
                        inner.onHalfClose();
                    }
                }
            };
        }

        /** Through the chain where the call has reached it, so that meters and outer interceptors see the status. */
        private void refuse(Status unreadable) {
            refused = true;
            ServerExchange<?, ?> exchange = chain;
            if (exchange != null) {
                exchange.abort(unreadable);
            } else {
                close(unreadable, new Metadata());
            }
        }

        @Override
        public void close(Status status, Metadata trailers) {
            // An interceptor cannot know that the call was refused here, so its own close is dropped.
            if (closed.getAndSet(true) && refused) {
                return;
            }
            if (status.isOk() && chain == null && !settled.getAndSet(true)) {
                log.warn(
                        "{} has answered a call that did not pass Ballast's chain. Whatever configures its service"
                                + " may leave out the global interceptors.",
                        getMethodDescriptor().getFullMethodName());
            }
            super.close(status, trailers);
        }

        @Override
        public Attributes getAttributes() {
            return attributes;
        }

        @Override
        public String toString() {
            return "Ballast";
        }
    }
}
