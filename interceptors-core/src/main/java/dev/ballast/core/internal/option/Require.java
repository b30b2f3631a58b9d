package dev.ballast.core.internal.option;

import io.grpc.Status;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Checks an option's value. A failure names the option, the allowed range and the value. */
public final class Require {
    private static final Duration MIN_DURATION = Duration.ofMillis(1);
    private static final Duration MAX_DURATION = Duration.ofDays(3650);

    private Require() {}

    public static <T> T present(String option, @Nullable T value) {
        if (value == null) {
            throw invalid(option, "non-null", null);
        }
        return value;
    }

    public static int between(String option, int value, int min, int max) {
        if (value < min || value > max) {
            throw invalid(option, "between " + min + " and " + max, value);
        }
        return value;
    }

    public static double between(String option, double value, double min, double max) {
        if (Double.isNaN(value) || value < min || value > max) {
            throw invalid(option, "between " + min + " and " + max, value);
        }
        return value;
    }

    /** From 1 ms to ten years, which keeps all sums of nanoseconds inside a {@code long}. */
    public static Duration duration(String option, @Nullable Duration value) {
        if (value == null || value.compareTo(MIN_DURATION) < 0 || value.compareTo(MAX_DURATION) > 0) {
            throw invalid(option, "between 1ms and 3650 days", value);
        }
        return value;
    }

    public static Duration durationOrZero(String option, @Nullable Duration value) {
        if (value == null || value.isNegative() || value.compareTo(MAX_DURATION) > 0) {
            throw invalid(option, "between 0 and 3650 days", value);
        }
        return value;
    }

    public static Set<Status.Code> failureCodes(String option, Status.Code... codes) {
        List<Status.Code> given = Arrays.asList(present(option, codes));
        if (given.isEmpty() || given.contains(null) || given.contains(Status.Code.OK)) {
            throw invalid(option, "one or more status codes other than OK", given);
        }
        return Collections.unmodifiableSet(EnumSet.copyOf(given));
    }

    public static IllegalArgumentException invalid(String option, String allowed, @Nullable Object value) {
        return new IllegalArgumentException(option + " must be " + allowed + ", but was " + value);
    }
}
