package dev.ballast.core.internal.pipeline;

import dev.ballast.core.Side;

/** What a policy may know of the method that it is installed for. */
public interface MethodInfo {
    Side side();

    /** The full method name. A caller may have invented it. */
    String name();

    /**
     * The name for meter tags and per-method state: {@link #name()}, or {@code other} once there are too many names.
     */
    String label();

    boolean streamsRequests();

    boolean streamsResponses();

    boolean idempotent();

    /** Whether it is marked as having no side effects. */
    default boolean safe() {
        return false;
    }

    /** Whether a message is of this method's response type, as far as that is known. */
    boolean isResponse(Object message);

    default boolean streams() {
        return streamsRequests() || streamsResponses();
    }
}
