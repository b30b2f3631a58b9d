package dev.ballast.grpc.internal.adapter.runtime;

import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.Status;

/**
 * A server call on a {@link GrpcRuntime}. As a {@link ThreadContext}, it makes the runtime's request context current.
 */
public interface RuntimeCall extends ThreadContext {
    /** True if the runtime itself reads and writes this call as JSON. */
    boolean usesJson();

    /** Nanoseconds since the request reached the runtime. */
    long ageNanos();

    /** True if the runtime would send any part of the status's cause to the caller. */
    boolean exposesCause(Status status);

    /**
     * Starts a chain as grpc-java would: in a gRPC context that has the caller's deadline and is cancelled with the
     * call. With nested chains, this is called for each.
     *
     * @param timed true if the chain has a timeout for this call, which the runtime's own timeout must not cut short
     */
    <Q, R> ServerCall.Listener<Q> start(
            ServerCall<Q, R> call, Metadata headers, boolean timed, ServerCallHandler<Q, R> chain);
}
