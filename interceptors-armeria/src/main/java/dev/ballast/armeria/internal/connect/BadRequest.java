package dev.ballast.armeria.internal.connect;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;

/** Builds the status exceptions that reject a Connect request. The default code is INVALID_ARGUMENT. */
final class BadRequest {
    private BadRequest() {}

    static StatusRuntimeException of(String description) {
        return of(Status.INVALID_ARGUMENT, description);
    }

    static StatusRuntimeException of(Status status, String description) {
        return status.withDescription(description).asRuntimeException();
    }
}
