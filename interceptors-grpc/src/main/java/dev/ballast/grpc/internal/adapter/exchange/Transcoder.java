package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.AttemptOption;
import io.grpc.ForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/** What the adapters know of a wire format other than a method's own. Each default leaves a call as it is. */
public interface Transcoder {
    AttemptOption<Transcoder> OPTION = new AttemptOption<>(new Transcoder() {});

    /** The method for a server to register. If its request marshaller is {@link Installed}, calls negotiate. */
    default <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method) {
        return method;
    }

    /** Refuses a server's call that asks for the format, where its method was registered without it. */
    default @Nullable Status refuseUninstalled(Metadata headers) {
        return null;
    }

    /** The method for a client's attempt to call. It may add to the attempt's headers. */
    default <Q, R> MethodDescriptor<Q, R> prepare(MethodDescriptor<Q, R> method, Metadata headers) {
        return method;
    }

    /** The method as it was before {@link #install}. */
    @SuppressWarnings("unchecked") // Installing keeps the types.
    static <Q, R> MethodDescriptor<Q, R> plain(MethodDescriptor<Q, R> method) {
        return method.getRequestMarshaller() instanceof Installed installed
                ? (MethodDescriptor<Q, R>) installed.plain()
                : method;
    }

    /** A request marshaller that {@link #install} made. The outermost chain settles each call's format with it. */
    interface Installed {
        MethodDescriptor<?, ?> plain();

        /** {@code hostDecodes} means that the transport has dealt with the format that the headers ask for. */
        <Q, R> @Nullable Negotiated<Q, R> negotiate(ServerCall<Q, R> call, Metadata headers, boolean hostDecodes);
    }

    /** A server call whose format is settled. Everything inside it sees a plain call. */
    abstract class Negotiated<Q, R> extends ForwardingServerCall.SimpleForwardingServerCall<Q, R> {
        protected Negotiated(ServerCall<Q, R> call) {
            super(call);
        }

        /** The request, or the {@link Status} to refuse it with. */
        public abstract Object decode(Q parsed);

        @Override
        public final MethodDescriptor<Q, R> getMethodDescriptor() {
            return plain(super.getMethodDescriptor());
        }
    }
}
