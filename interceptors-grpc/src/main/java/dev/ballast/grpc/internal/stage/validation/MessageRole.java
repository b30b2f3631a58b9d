package dev.ballast.grpc.internal.stage.validation;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;

/** Whether a request or a response is validated, which decides the status code and origin of a violation. */
enum MessageRole {
    REQUEST(Status.Code.INVALID_ARGUMENT, Outcome.Origin.CALLER),
    RESPONSE(Status.Code.INTERNAL, Outcome.Origin.ANSWER);

    final Status.Code code;
    final Outcome.Origin origin;

    MessageRole(Status.Code code, Outcome.Origin origin) {
        this.code = code;
        this.origin = origin;
    }
}
