package dev.ballast.core.internal.pipeline;

import java.util.Map;

/**
 * Something that a stage asks of a method's attempts. The stage says so with {@link Plan#need}, and an adapter reads it
 * with {@link Pipeline#get}, so neither knows the other.
 */
public final class Need<T> {
    /** How the inner stages and the attempts treat exceptions. */
    public static final Need<Errors> ERRORS = new Need<>(Errors.PLAIN);

    /** A cancelled attempt interrupts its running handler. */
    public static final Need<Boolean> INTERRUPTS = new Need<>(false);

    /** A stream's response headers wait for its first message, since another attempt may replace them. */
    public static final Need<Boolean> HELD_HEADERS = new Need<>(false);

    /** A stage limits the call's time, and no timer of the transport may cut that short. */
    public static final Need<Boolean> OWN_TIMEOUT = new Need<>(false);

    /** A stage asks for {@link RootCall#waitedForThread}. */
    public static final Need<Boolean> ARRIVAL = new Need<>(false);

    /** A status's cause is for outer interceptors alone, even on a transport that would send it. */
    public static final Need<Boolean> PRIVATE_CAUSES = new Need<>(false);

    /** A client's attempts tell {@link Call#sent} which headers they really send. */
    public static final Need<Boolean> SENT_HEADERS = new Need<>(false);

    private final T otherwise;

    /** {@code otherwise} holds where no stage asks. */
    public Need(T otherwise) {
        this.otherwise = otherwise;
    }

    @SuppressWarnings("unchecked") // Plan.need pairs each need with a value of its type.
    T in(Map<Need<?>, Object> needs) {
        return (T) needs.getOrDefault(this, otherwise);
    }
}
