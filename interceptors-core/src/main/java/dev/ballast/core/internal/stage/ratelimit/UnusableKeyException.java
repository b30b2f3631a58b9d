package dev.ballast.core.internal.stage.ratelimit;

/** A store's answer that it works, but cannot count under one key. Other keys are not affected. */
public final class UnusableKeyException extends RuntimeException {
    private static final long serialVersionUID = 1;

    public UnusableKeyException(String message) {
        super(message, null, false, false);
    }
}
