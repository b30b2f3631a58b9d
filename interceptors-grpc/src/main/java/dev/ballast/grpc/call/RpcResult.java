package dev.ballast.grpc.call;

import io.grpc.Metadata;
import io.grpc.Status;

/** How a call ended. Only {@link Next} creates these. To see responses, use {@link Next#onResponse}. */
public interface RpcResult {
    /** {@return the status; a failure is a result too, not an exception} */
    Status status();

    /** {@return the trailers; entries added before the result is returned reach the caller} */
    Metadata trailers();
}
