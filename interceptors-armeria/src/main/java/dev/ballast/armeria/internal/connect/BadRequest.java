package dev.ballast.armeria.internal.connect;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;

/** The error for a request that breaks the protocol. */
final class BadRequest {
    private BadRequest() {}

    static StatusRuntimeException of(String description) {
        return of(Status.INVALID_ARGUMENT, description);
    }

    static StatusRuntimeException of(Status status, String description) {
        return status.withDescription(description).asRuntimeException();
    }
}
