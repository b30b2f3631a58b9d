package dev.ballast.grpc.internal.stage.validation;

import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;

/** Whose message is checked, and so whose fault a violation is. */
enum Subject {
    REQUEST(Status.Code.INVALID_ARGUMENT, Outcome.Origin.CALLER),
    RESPONSE(Status.Code.INTERNAL, Outcome.Origin.ANSWER);

    final Status.Code code;
    final Outcome.Origin origin;

    Subject(Status.Code code, Outcome.Origin origin) {
        this.code = code;
        this.origin = origin;
    }
}
