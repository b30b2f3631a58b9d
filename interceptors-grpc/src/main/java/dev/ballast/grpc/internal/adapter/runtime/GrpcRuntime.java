package dev.ballast.grpc.internal.adapter.runtime;

import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;

/**
 * A gRPC implementation other than grpc-java, such as Armeria. It makes its calls behave like grpc-java's. Both may be
 * in use in one process, so each method must leave grpc-java's calls alone.
 */
public interface GrpcRuntime {
    /** The runtime that {@link ServiceLoader} finds, or else one that does nothing. */
    GrpcRuntime INSTALLED = ServiceLoader.load(GrpcRuntime.class, GrpcRuntime.class.getClassLoader())
            .findFirst()
            .orElseGet(() -> new GrpcRuntime() {});

    /** Returns null if this runtime does not serve the call. */
    default @Nullable RuntimeCall find(ServerCall<?, ?> call, Metadata headers) {
        return null;
    }

    /** Captures the runtime's request context for a client call that starts now; null if there is none. */
    default @Nullable ThreadContext threadContext() {
        return null;
    }

    /**
     * Captures thread-local settings, such as headers, that the runtime's client would add to a call started now; null
     * if there are none. Unlike {@link #threadContext}, they must not leak into calls that a listener makes.
     */
    default @Nullable ThreadContext callSettings() {
        return null;
    }

    /** Runs a task when the current client call's response has ended. Called inside {@code onHeaders}. */
    default void whenResponseEnds(Runnable task) {}

    /** Translates a client attempt's failure to what grpc-java would report. Called inside {@code onClose}. */
    default Status clientFailure(Status status) {
        return status;
    }
}
