package dev.ballast.core.internal.pipeline;

import java.util.Map;
import java.util.Objects;

/**
 * A setting that a stage needs on a method's attempts. The stage sets it with {@link Plan#set}, and an adapter reads it
 * with {@link Pipeline#get}, so neither depends on the other.
 */
public final class AttemptOption<T> {
    /** How exceptions from the inner stages and the attempts become outcomes. */
    public static final AttemptOption<Errors> ERRORS = new AttemptOption<>(Errors.PLAIN);

    /** Interrupt a running handler when its attempt is cancelled. */
    public static final AttemptOption<Boolean> INTERRUPT_ON_CANCEL = new AttemptOption<>(false);

    /** Hold a stream's response headers until its first message, since another attempt may still replace them. */
    public static final AttemptOption<Boolean> HOLD_HEADERS = new AttemptOption<>(false);

    /** A stage limits the call's time, so the runtime's own request timeout must not end the call earlier. */
    public static final AttemptOption<Boolean> HAS_TIMEOUT = new AttemptOption<>(false);

    /** Measure {@link RootCall#executorWaitNanos}. */
    public static final AttemptOption<Boolean> MEASURE_EXECUTOR_WAIT = new AttemptOption<>(false);

    /** Never send a status's cause to the caller, even on a runtime that would. Outer interceptors still see it. */
    public static final AttemptOption<Boolean> HIDE_CAUSES = new AttemptOption<>(false);

    /** Report the headers that a client's attempt really sends to {@link Call#onHeadersSent}. */
    public static final AttemptOption<Boolean> REPORT_SENT_HEADERS = new AttemptOption<>(false);

    private final T defaultValue;

    public AttemptOption(T defaultValue) {
        this.defaultValue = defaultValue;
    }

    @SuppressWarnings("unchecked") // Plan.set pairs each option with a value of its type.
    T in(Map<AttemptOption<?>, Object> options) {
        return (T) Objects.requireNonNullElse(options.get(this), defaultValue);
    }
}
