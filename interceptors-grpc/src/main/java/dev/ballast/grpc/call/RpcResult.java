package dev.ballast.grpc.call;

import io.grpc.Metadata;
import io.grpc.Status;

/** How a call ended. Only {@link Next} makes these. Responses are seen with {@link Next#onResponse}. */
public interface RpcResult {
    /** {@return the status; a failure is a result too, not an exception} */
    Status status();

    /** {@return the trailers; what is added to them before the result is returned reaches the caller} */
    Metadata trailers();
}
