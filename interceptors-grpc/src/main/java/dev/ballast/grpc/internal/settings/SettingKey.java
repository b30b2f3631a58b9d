package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.pattern.MethodPattern;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A normalized key, which is equal for all spellings of the same key.
 *
 * @param methods the pattern in {@code methods[...]}, or null for the whole chain
 * @param option the rest of the key, normalized by {@link #normalize}
 */
public record SettingKey(@Nullable MethodPattern methods, String option) {
    /** Longer than any real key. A bad key is cut to this many characters before it is compared or printed. */
    static final int MAX_LENGTH = 200;

    private static final Pattern WITH_PATTERN = Pattern.compile("([^\\[\\]]*)\\[(.*)]\\h*\\.(.*)");

    /**
     * Returns the key that an entry sets, with shorthands expanded: {@code retry=off} sets {@code retry.enabled}, and
     * {@code timeout=5s} sets {@code timeout.duration}. Throws if the brackets hold an invalid pattern.
     */
    public static SettingKey of(String key, String value) {
        SettingKey parsed = parse(key);
        boolean isNumber = value.matches("\\d+");
        if (parsed.option.equals("timeout") && (isNumber || !SettingValues.isFlag(value))) {
            return new SettingKey(parsed.methods, "timeout.duration");
        }
        // A number is not expanded to a flag, because retry=1 may be meant as a count.
        boolean isStageName =
                !parsed.option.contains(".") && !Set.of("adaptive", "enabled").contains(parsed.option);
        return isStageName && !isNumber ? new SettingKey(parsed.methods, parsed.option + ".enabled") : parsed;
    }

    static SettingKey parse(String key) {
        Matcher withPattern = WITH_PATTERN.matcher(key);
        return withPattern.matches() && normalize(withPattern.group(1)).equals("methods")
                ? new SettingKey(MethodPattern.parse(withPattern.group(2)), normalize(withPattern.group(3)))
                : new SettingKey(null, normalize(key));
    }

    /** Normalizes text: strips it, converts it to lower case, and removes dashes and underscores. */
    public static String normalize(String text) {
        return text.strip().toLowerCase(Locale.ROOT).replace("-", "").replace("_", "");
    }
}
