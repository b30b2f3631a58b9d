package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.text.CallerText;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Checks settings against the keys that there are, and collects every mistake before it reports any. */
public final class SettingReader {
    /** Stands before each mistake in the report. */
    public static final String BULLET = "\n  ";

    private record Given(String key, Object value) {}

    /** By the plain form of their keys. */
    private final Map<String, Setting> known = new LinkedHashMap<>();

    private final Map<SettingKey, Given> given = new LinkedHashMap<>();
    private final List<String> mistakes = new ArrayList<>();

    public SettingReader(Map<?, ?> settings, List<Setting> keys) {
        keys.forEach(setting -> known.put(SettingKey.plain(setting.key()), setting));
        for (Map.Entry<String, String> entry : SettingText.entries(settings)) {
            attempt(entry.getKey(), () -> read(entry.getKey(), entry.getValue()));
        }
    }

    private void read(String text, String value) {
        SettingKey key = SettingKey.of(text, value);
        Setting setting = known.get(key.option());
        if (setting == null) {
            throw new IllegalArgumentException(UnknownKey.explain(
                    text, known.values().stream().map(Setting::key).toList()));
        }
        Given now = new Given(text, setting.parser().apply(value));
        Given earlier = given.putIfAbsent(key, now);
        if (earlier != null && !earlier.value().equals(now.value())) {
            throw new IllegalArgumentException("is also given as " + shown(earlier.key()) + ", with another value");
        }
    }

    /** The patterns that have settings of their own. */
    public List<MethodPattern> patterns() {
        return given.keySet().stream()
                .map(SettingKey::methods)
                .filter(Objects::nonNull)
                .distinct()
                .toList();
    }

    /** The value of a key for a pattern, or for the whole chain; null if it is not given. */
    public @Nullable Object value(@Nullable MethodPattern methods, String key) {
        Given found = given.get(new SettingKey(methods, SettingKey.plain(key)));
        return found == null ? null : found.value();
    }

    /** Runs a step, and notes what it refuses as a mistake under a key. */
    public void attempt(String key, Runnable step) {
        try {
            step.run();
        } catch (IllegalArgumentException mistake) {
            mistakes.add(shown(key) + ": " + CallerText.oneLine(String.valueOf(mistake.getMessage())));
        }
    }

    public void reportMistakes() {
        if (!mistakes.isEmpty()) {
            String count = mistakes.size() == 1 ? "A setting is wrong:" : mistakes.size() + " settings are wrong:";
            mistakes.add(0, count);
            String report = String.join(BULLET, mistakes);
            mistakes.clear();
            throw new IllegalArgumentException(report);
        }
    }

    private static String shown(String key) {
        return CallerText.oneLine(CallerText.cut(key, SettingKey.MAX_LENGTH));
    }
}
