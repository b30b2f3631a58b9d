package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.pattern.MethodPattern;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A key in a form that is equal for all its spellings.
 *
 * @param methods the pattern in {@code methods[...]}, or null for the whole chain
 * @param option the rest, as {@link #plain} gives it
 */
public record SettingKey(@Nullable MethodPattern methods, String option) {
    /** Longer than any real key. A bad key is cut to this many characters before it is compared or printed. */
    static final int MAX_LENGTH = 200;

    private static final Pattern SCOPED = Pattern.compile("([^\\[\\]]*)\\[(.*)]\\h*\\.(.*)");

    /**
     * The key that an entry sets. A stage's name alone stands for its {@code enabled}, and {@code timeout} with anything
     * but a flag for its duration. Throws if the brackets hold no pattern.
     */
    public static SettingKey of(String key, String value) {
        SettingKey parsed = parse(key);
        boolean number = value.matches("\\d+");
        if (parsed.option.equals("timeout") && (number || !SettingValues.isFlag(value))) {
            return new SettingKey(parsed.methods, "timeout.duration");
        }
        // retry=1 may be meant as a count.
        boolean stage =
                !parsed.option.contains(".") && !Set.of("adaptive", "enabled").contains(parsed.option);
        return stage && !number ? new SettingKey(parsed.methods, parsed.option + ".enabled") : parsed;
    }

    static SettingKey parse(String key) {
        Matcher scoped = SCOPED.matcher(key);
        return scoped.matches() && plain(scoped.group(1)).equals("methods")
                ? new SettingKey(MethodPattern.parse(scoped.group(2)), plain(scoped.group(3)))
                : new SettingKey(null, plain(key));
    }

    /** In lower case, and without dashes and underscores. */
    public static String plain(String text) {
        return text.strip().toLowerCase(Locale.ROOT).replace("-", "").replace("_", "");
    }
}
