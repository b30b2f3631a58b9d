package dev.ballast.core.internal.pipeline;

import java.util.Map;

/**
 * A setting that a stage options on a method's attempts. The stage sets it with {@link Plan#set}, and an adapter reads it
 * with {@link Pipeline#get}, so neither depends on the other.
 */
public final class AttemptOption<T> {
    /** How exceptions from the inner stages and the attempts become outcomes. */
    public static final AttemptOption<Errors> ERRORS = new AttemptOption<>(Errors.PLAIN);

    /** Interrupt a running handler when its attempt is cancelled. */
    public static final AttemptOption<Boolean> INTERRUPTS = new AttemptOption<>(false);

    /** Hold a stream's response headers until its first message, since another attempt may still replace them. */
    public static final AttemptOption<Boolean> HELD_HEADERS = new AttemptOption<>(false);

    /** A stage limits the call's time, so the runtime's own request timeout must not end the call earlier. */
    public static final AttemptOption<Boolean> OWN_TIMEOUT = new AttemptOption<>(false);

    /** Measure {@link RootCall#waitedForThread}. */
    public static final AttemptOption<Boolean> ARRIVAL = new AttemptOption<>(false);

    /** Never send a status's cause to the caller, even on a runtime that would. Outer interceptors still see it. */
    public static final AttemptOption<Boolean> PRIVATE_CAUSES = new AttemptOption<>(false);

    /** Report the headers that a client's attempt really sends to {@link Call#sent}. */
    public static final AttemptOption<Boolean> SENT_HEADERS = new AttemptOption<>(false);

    private final T defaultValue;

    public AttemptOption(T defaultValue) {
        this.defaultValue = defaultValue;
    }

    @SuppressWarnings("unchecked") // Plan.set pairs each option with a value of its type.
    T in(Map<AttemptOption<?>, Object> options) {
        return (T) options.getOrDefault(this, defaultValue);
    }
}
