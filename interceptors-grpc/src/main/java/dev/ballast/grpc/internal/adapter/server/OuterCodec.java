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
 * Negotiates the wire format of one method's calls outside all interceptors. Unlike with {@code wrap}, every
 * interceptor then sees the generated method descriptor, and the same request object as the handler.
 */
public final class OuterCodec {
    static final Attributes.Key<Link<?, ?>> LINK = Attributes.Key.create("dev.ballast.codec");

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.settings");

    private final Transcoder transcoder;

    /** True once a call has reached the chain, or the warning that one did not has been logged. */
    private final AtomicBoolean bypassChecked = new AtomicBoolean();

    private volatile MethodDescriptor<?, ?> installed;

    /** Throws if the method does not support the transcoder's format. */
    public OuterCodec(Transcoder transcoder, MethodDescriptor<?, ?> method) {
        this.transcoder = transcoder;
        this.installed = transcoder.install(method);
    }

    /** Wraps a method definition that already includes all interceptors. */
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

    /** Installs the format again if the server has registered another descriptor than the service declared. */
    @SuppressWarnings("unchecked") // Installing keeps the types.
    private <Q, R> MethodDescriptor<Q, R> installed(MethodDescriptor<Q, R> method) {
        MethodDescriptor<?, ?> known = installed;
        if (Transcoder.plain(known) != Transcoder.plain(method)) {
            known = transcoder.install(method);
            installed = known;
        }
        return (MethodDescriptor<Q, R>) known;
    }

    /** The call that the interceptors get. The chain finds it in the attributes, and links its exchange to it. */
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

        /** With nested chains, the outermost one is linked. */
        void reached(ServerExchange<?, ?> exchange) {
            if (chain == null) {
                chain = exchange;
            }
            if (!bypassChecked.get()) {
                bypassChecked.set(true);
            }
        }

        private ServerCall.Listener<Q> decoding(ServerCall.Listener<Q> inner) {
            return new SimpleForwardingServerCallListener<>(inner) {
                @Override
                @SuppressWarnings("unchecked") // decode returns a Status or a request.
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

        /**
         * Refuses through the chain if the call has reached it, so that meters and outer interceptors see the status.
         */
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
            if (status.isOk() && chain == null && !bypassChecked.getAndSet(true)) {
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
