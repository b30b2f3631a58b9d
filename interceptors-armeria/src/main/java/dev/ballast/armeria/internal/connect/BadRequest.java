package dev.ballast.armeria.internal.connect;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;

/** The error for a request that breaks the protocol. */
final class BadRequest {
    private BadRequest() {}

    static StatusRuntimeException of(String cause) {
        return Status.INVALID_ARGUMENT.withDescription(cause).asRuntimeException();
    }
}
