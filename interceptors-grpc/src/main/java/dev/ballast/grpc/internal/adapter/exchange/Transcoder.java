package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.AttemptOption;
import io.grpc.ForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/** The adapters' hook for an additional wire format, which is JSON. The default methods leave a call as it is. */
public interface Transcoder {
    AttemptOption<Transcoder> OPTION = new AttemptOption<>(new Transcoder() {});

    /** Returns the descriptor that a server should register, whose request marshaller is then {@link Installed}. */
    default <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method) {
        return method;
    }

    /** Returns a refusal if the call asks for the format, but its method was registered without {@link #install}. */
    default @Nullable Status refuseUninstalled(Metadata headers) {
        return null;
    }

    /** Returns the descriptor that a client's attempt should call. It may add to the attempt's headers. */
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

    /** A request marshaller that {@link #install} made. The outermost chain uses it to negotiate each call's format. */
    interface Installed {
        MethodDescriptor<?, ?> plain();

        /** {@code runtimeDecodes} is true if the runtime itself reads and writes the format that the call asks for. */
        <Q, R> @Nullable Negotiated<Q, R> negotiate(ServerCall<Q, R> call, Metadata headers, boolean runtimeDecodes);
    }

    /** A server call whose format has been negotiated. The interceptors and the handler inside see a plain call. */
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
