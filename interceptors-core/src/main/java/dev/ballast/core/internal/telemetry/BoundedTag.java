package dev.ballast.core.internal.telemetry;

import java.util.HashSet;
import java.util.Set;

/** The values of one meter tag. A meter stays for good, so only the first values keep their names. */
public final class BoundedTag {
    private static final int MOST_VALUES = 256;

    private final Set<String> kept = new HashSet<>();

    /** The value itself, or {@code other} if it came too late. */
    public synchronized String of(String value) {
        if (kept.size() < MOST_VALUES) {
            kept.add(value);
        }
        return kept.contains(value) ? value : "other";
    }
}
