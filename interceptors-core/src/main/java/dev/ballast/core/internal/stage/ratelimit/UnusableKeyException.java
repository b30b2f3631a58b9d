package dev.ballast.core.internal.stage.ratelimit;

/** Reported by a store that works but cannot count one particular key. Other keys are not affected. */
public final class UnusableKeyException extends RuntimeException {
    private static final long serialVersionUID = 1;

    public UnusableKeyException(String message) {
        super(message, null, false, false);
    }
}
