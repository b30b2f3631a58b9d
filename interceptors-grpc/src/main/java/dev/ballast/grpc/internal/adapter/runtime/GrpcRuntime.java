package dev.ballast.grpc.internal.adapter.runtime;

import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;

/** A gRPC stack other than grpc-java's own. Both may be in use at once, so it speaks only for its own calls. */
public interface GrpcRuntime {
    /** The one that {@link ServiceLoader} finds, or else one that has no calls. */
    GrpcRuntime INSTALLED = ServiceLoader.load(GrpcRuntime.class, GrpcRuntime.class.getClassLoader())
            .findFirst()
            .orElseGet(() -> new GrpcRuntime() {});

    /** Null if this host does not serve the call. */
    default @Nullable RuntimeCall find(ServerCall<?, ?> call, Metadata headers) {
        return null;
    }

    /** The host's own thread-local state, which follows a client call that begins now; null if there is none. */
    default @Nullable ThreadContext threadContext() {
        return null;
    }

    /**
     * Thread-local settings, such as headers, that the host's client adds below all interceptors to a call started now;
     * null if there are none. Unlike {@link #threadContext}, they must not reach the calls that a listener makes.
     */
    default @Nullable ThreadContext callSettings() {
        return null;
    }

    /** Runs a task when the response of a client's call has ended, if that is the host's. Called inside {@code onHeaders}. */
    default void whenResponseEnds(Runnable task) {}

    /** A client attempt's failure, as grpc-java's client would report it. Called inside {@code onClose}. */
    default Status clientFailure(Status status) {
        return status;
    }
}
