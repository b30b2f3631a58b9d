package dev.ballast.grpc.internal.stage.errors;

import static io.grpc.Status.Code.PERMISSION_DENIED;

import dev.ballast.core.SanitizableError;
import io.grpc.Status;
import java.util.Map;

/** A domain exception with one message for callers and another for the log. */
final class AccountLocked extends RuntimeException implements SanitizableError {
    private static final long serialVersionUID = 1;

    AccountLocked() {
        super("locked for fraud");
    }

    @Override
    public Status.Code code() {
        return PERMISSION_DENIED;
    }

    @Override
    public String clientMessage() {
        return "Account locked";
    }

    @Override
    public Map<String, Object> serverDetails() {
        return Map.of("fraudScore", 97);
    }
}
