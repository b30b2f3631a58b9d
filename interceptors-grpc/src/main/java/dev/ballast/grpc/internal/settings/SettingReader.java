package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.text.CallerText;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Parses settings and checks their keys. It collects all errors, so that one exception can report them. */
public final class SettingReader {
    /** The prefix of each error in the exception message. */
    public static final String ERROR_PREFIX = "\n  ";

    private record Entry(String key, Object value) {}

    /** By normalized key. */
    private final Map<String, Setting> definitions = new LinkedHashMap<>();

    private final Map<SettingKey, Entry> entries = new LinkedHashMap<>();
    private final List<String> errors = new ArrayList<>();

    public SettingReader(Map<?, ?> settings, List<Setting> knownSettings) {
        knownSettings.forEach(setting -> definitions.put(SettingKey.normalize(setting.key()), setting));
        for (Map.Entry<String, String> entry : SettingText.entries(settings)) {
            collectError(entry.getKey(), () -> read(entry.getKey(), entry.getValue()));
        }
    }

    private void read(String rawKey, String value) {
        SettingKey key = SettingKey.of(rawKey, value);
        Setting setting = definitions.get(key.option());
        if (setting == null) {
            throw new IllegalArgumentException(UnknownKey.explain(
                    rawKey, definitions.values().stream().map(Setting::key).toList()));
        }
        Entry entry = new Entry(rawKey, setting.parser().apply(value));
        Entry earlier = entries.putIfAbsent(key, entry);
        if (earlier != null && !earlier.value().equals(entry.value())) {
            throw new IllegalArgumentException("is also given as " + printable(earlier.key()) + ", with another value");
        }
    }

    /** Returns the method patterns that have settings of their own. */
    public List<MethodPattern> patterns() {
        return entries.keySet().stream()
                .map(SettingKey::methods)
                .filter(Objects::nonNull)
                .distinct()
                .toList();
    }

    /** Returns a key's value, or null if it is not set. A null pattern means the whole chain. */
    public @Nullable Object value(@Nullable MethodPattern methods, String key) {
        Entry found = entries.get(new SettingKey(methods, SettingKey.normalize(key)));
        return found == null ? null : found.value();
    }

    /** Runs a step, and records an {@link IllegalArgumentException} from it as an error of {@code key}. */
    public void collectError(String key, Runnable step) {
        try {
            step.run();
        } catch (IllegalArgumentException error) {
            errors.add(printable(key) + ": " + CallerText.oneLine(String.valueOf(error.getMessage())));
        }
    }

    public void throwIfErrors() {
        if (!errors.isEmpty()) {
            String count = errors.size() == 1 ? "A setting is wrong:" : errors.size() + " settings are wrong:";
            errors.add(0, count);
            String report = String.join(ERROR_PREFIX, errors);
            errors.clear();
            throw new IllegalArgumentException(report);
        }
    }

    private static String printable(String key) {
        return CallerText.oneLine(CallerText.cut(key, SettingKey.MAX_LENGTH));
    }
}
