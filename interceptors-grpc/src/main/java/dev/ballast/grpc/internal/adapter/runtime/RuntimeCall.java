package dev.ballast.grpc.internal.adapter.runtime;

import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.Status;

/** One server call of a {@link GrpcRuntime}. As an {@link ThreadContext}, it makes the host's own request context current. */
public interface RuntimeCall extends ThreadContext {
    /** Whether the host itself reads and writes this call as JSON. */
    boolean speaksJson();

    /** The nanoseconds since the request reached the host. */
    long age();

    /** Whether the host would send something of a status's cause to the caller. */
    boolean exposesCause(Status status);

    /**
     * Starts a chain as grpc-java would: in a gRPC context that has the caller's deadline and is cancelled with the
     * call. Where chains are nested, each comes through here.
     *
     * @param timed whether the chain has a timeout for this call, which the host's own must not cut short
     */
    <Q, R> ServerCall.Listener<Q> start(
            ServerCall<Q, R> call, Metadata headers, boolean timed, ServerCallHandler<Q, R> chain);
}
