package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.text.CallerText;
import dev.ballast.core.internal.text.Spelling;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Checks settings against the keys that there are, and collects every mistake before it reports any. */
public final class SettingReader {
    /** Stands before each mistake in the report. */
    public static final String BULLET = "\n  ";

    private static final int LONGEST_KEY = 200;

    private record Given(String key, Object value) {}

    private final Map<String, Function<String, Object>> parsers;
    private final Map<SettingKey, Given> given = new LinkedHashMap<>();
    private final List<String> mistakes = new ArrayList<>();

    /** {@code parsers} has, under each key's usual spelling, what reads and checks its value. */
    public SettingReader(Map<?, ?> settings, Map<String, Function<String, Object>> parsers) {
        this.parsers = parsers;
        for (Map.Entry<String, String> entry : SettingText.entries(settings)) {
            attempt(entry.getKey(), () -> read(entry.getKey(), entry.getValue()));
        }
    }

    private void read(String text, String value) {
        SettingKey key = SettingKey.parse(text);
        String nearest = nearest(key.option());
        if (!SettingKey.plain(nearest).equals(key.option())) {
            boolean unbracketed = key.option().startsWith("methods");
            throw new IllegalArgumentException("no such setting; did you mean "
                    + (unbracketed ? "methods[package.Service/*]." : "") + nearest + "?");
        }
        Given now = new Given(text, Objects.requireNonNull(parsers.get(nearest)).apply(value));
        Given earlier = given.putIfAbsent(key, now);
        if (earlier != null && !earlier.value().equals(now.value())) {
            throw new IllegalArgumentException("is also given as " + shown(earlier.key()) + ", with another value");
        }
    }

    /** Somebody who leaves the stage out means the key that ends so. */
    private String nearest(String option) {
        String cut = CallerText.cut(option, LONGEST_KEY);
        return Collections.min(parsers.keySet(), Comparator.comparingInt(known -> {
            String plain = SettingKey.plain(known);
            return Math.min(
                    2 * Spelling.distance(cut, plain),
                    2 * Spelling.distance(cut, plain.substring(plain.indexOf('.') + 1)) + 1);
        }));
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
        return CallerText.oneLine(CallerText.cut(key, LONGEST_KEY));
    }
}
