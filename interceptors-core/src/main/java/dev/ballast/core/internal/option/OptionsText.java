package dev.ballast.core.internal.option;

import java.time.Duration;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Writes a stage and its options as {@code name(option=value, ...)}. */
public final class OptionsText {
    private final StringJoiner text;

    public OptionsText(String stage) {
        text = new StringJoiner(", ", stage + "(", ")");
    }

    /** Adds an option, unless it is null. */
    public OptionsText with(String option, @Nullable Object value) {
        if (value != null) {
            text.add(option + "=" + (value instanceof Duration duration ? brief(duration) : value));
        }
        return this;
    }

    /** Adds only the option's name, if it is set. This is for values without useful text, such as functions. */
    public OptionsText flag(String option, @Nullable Object value) {
        if (value != null) {
            text.add(option);
        }
        return this;
    }

    private static String brief(Duration duration) {
        long millis = duration.toMillis();
        return millis % 1000 == 0 ? millis / 1000 + "s" : millis + "ms";
    }

    @Override
    public String toString() {
        return text.toString();
    }
}
