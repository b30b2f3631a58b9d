package dev.ballast.grpc.internal.host;

import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** One call of a {@link Host}. */
public interface HostedCall {
    /** Whether the host itself reads and writes this call as JSON. */
    boolean speaksJson();

    /** Runs a task with the host's own request context current. */
    void run(Runnable task);

    /**
     * Starts a chain as grpc-java would: in a gRPC context that has the caller's deadline and is cancelled with the
     * call. Where chains are nested, each comes through here.
     *
     * @param timeout the chain's timeout for this call, which the host's own must not cut short; null if it has none
     */
    <Q, R> ServerCall.Listener<Q> start(
            ServerCall<Q, R> call, Metadata headers, @Nullable Duration timeout, ServerCallHandler<Q, R> chain);
}
