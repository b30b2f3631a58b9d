package dev.ballast.core.internal.pipeline;

import java.util.Map;

/**
 * Something that a stage asks of a method's attempts. The stage says so with {@link Plan#set}, and an adapter reads it
 * with {@link Pipeline#get}, so neither knows the other.
 */
public final class AttemptOption<T> {
    /** How the inner stages and the attempts treat exceptions. */
    public static final AttemptOption<Errors> ERRORS = new AttemptOption<>(Errors.PLAIN);

    /** A cancelled attempt interrupts its running handler. */
    public static final AttemptOption<Boolean> INTERRUPTS = new AttemptOption<>(false);

    /** A stream's response headers wait for its first message, since another attempt may replace them. */
    public static final AttemptOption<Boolean> HELD_HEADERS = new AttemptOption<>(false);

    /** A stage limits the call's time, and no timer of the transport may cut that short. */
    public static final AttemptOption<Boolean> OWN_TIMEOUT = new AttemptOption<>(false);

    /** A stage asks for {@link RootCall#waitedForThread}. */
    public static final AttemptOption<Boolean> ARRIVAL = new AttemptOption<>(false);

    /** A status's cause is for outer interceptors alone, even on a transport that would send it. */
    public static final AttemptOption<Boolean> PRIVATE_CAUSES = new AttemptOption<>(false);

    /** A client's attempts tell {@link Call#sent} which headers they really send. */
    public static final AttemptOption<Boolean> SENT_HEADERS = new AttemptOption<>(false);

    private final T otherwise;

    /** {@code otherwise} holds where no stage asks. */
    public AttemptOption(T otherwise) {
        this.otherwise = otherwise;
    }

    @SuppressWarnings("unchecked") // Plan.need pairs each need with a value of its type.
    T in(Map<AttemptOption<?>, Object> needs) {
        return (T) needs.getOrDefault(this, otherwise);
    }
}
