package dev.ballast.core.internal.pattern;

import dev.ballast.core.internal.option.Require;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A method filter's key: a pattern, optionally followed by narrower patterns to exclude, each after a {@code !}. */
public record MethodSelector(MethodPattern pattern, List<MethodPattern> exclusions) {
    private static final Pattern BEFORE_EXCLUSION = Pattern.compile("(?:\\s*,\\s*|\\s+)!");

    public static MethodSelector parse(@Nullable String key) {
        if (key != null && key.strip().startsWith("!")) {
            throw Require.invalid(
                    "An exclusion",
                    "behind the pattern that it narrows, as in \"* " + key.strip() + '"',
                    '"' + key + '"');
        }
        String[] parts = BEFORE_EXCLUSION.split(Require.present("A method pattern", key), -1);
        MethodPattern pattern = MethodPattern.parse(parts[0]);
        List<MethodPattern> exclusions =
                Stream.of(parts).skip(1).map(MethodPattern::parse).toList();
        for (MethodPattern exclusion : exclusions) {
            if (exclusion.equals(pattern) || !exclusion.lineage().contains(pattern)) {
                throw Require.invalid("An exclusion", "a part of \"" + pattern + '"', "\"" + exclusion + '"');
            }
        }
        return new MethodSelector(pattern, exclusions);
    }

    boolean matches(String fullMethodName) {
        return pattern.matches(fullMethodName) && exclusions.stream().noneMatch(it -> it.matches(fullMethodName));
    }

    public Stream<MethodPattern> patterns() {
        return Stream.concat(Stream.of(pattern), exclusions.stream());
    }

    @Override
    public String toString() {
        return patterns().map(MethodPattern::text).collect(Collectors.joining(" !"));
    }
}
