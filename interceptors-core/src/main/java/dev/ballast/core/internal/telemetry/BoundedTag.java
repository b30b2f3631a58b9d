package dev.ballast.core.internal.telemetry;

import java.util.HashSet;
import java.util.Set;

/** Bounds the cardinality of a meter tag. Meters are never removed, so only the first values keep their names. */
public final class BoundedTag {
    private static final int MAX_VALUES = 256;

    private final Set<String> kept = new HashSet<>();

    /** Returns the value itself, or {@code other} if it is new and the limit has been reached. */
    public synchronized String of(String value) {
        if (kept.size() < MAX_VALUES) {
            kept.add(value);
        }
        return kept.contains(value) ? value : "other";
    }
}
