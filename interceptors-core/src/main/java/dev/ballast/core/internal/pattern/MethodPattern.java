package dev.ballast.core.internal.pattern;

import dev.ballast.core.internal.option.Require;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * {@code *}, {@code pkg.Service/*} or {@code pkg.Service/Method}.
 *
 * @param text the pattern without blanks or a leading slash
 */
public record MethodPattern(String text) {
    public static final MethodPattern ALL = new MethodPattern("*");

    private static final Pattern NAMED = Pattern.compile("/?([\\w-]+(?:\\.[\\w-]+)*/(?:\\*|[\\w-]+))");

    public static MethodPattern parse(@Nullable String pattern) {
        String stripped = pattern == null ? "" : pattern.strip();
        if (stripped.equals("*")) {
            return ALL;
        }
        Matcher named = NAMED.matcher(stripped);
        if (!named.matches()) {
            throw Require.invalid(
                    "A method pattern",
                    "\"*\", \"package.Service/*\" or \"package.Service/Method\"",
                    pattern == null ? null : '"' + pattern + '"');
        }
        return new MethodPattern(named.group(1));
    }

    /** The pattern for all methods of a method's service. */
    static String serviceOf(String fullMethodName) {
        return fullMethodName.substring(0, fullMethodName.lastIndexOf('/') + 1) + "*";
    }

    /** 0 for all methods, 1 for a service, 2 for one method. */
    public int specificity() {
        return text.equals("*") ? 0 : text.endsWith("*") ? 1 : 2;
    }

    public boolean matches(String fullMethodName) {
        return text.equals("*") || text.equals(fullMethodName) || text.equals(serviceOf(fullMethodName));
    }

    /** This pattern and the broader ones that cover it, broadest first. */
    public List<MethodPattern> lineage() {
        return Stream.of(ALL, specificity() == 0 ? ALL : new MethodPattern(serviceOf(text)), this)
                .distinct()
                .toList();
    }

    /** Looks up this pattern in {@code values}, and falls back to the narrowest pattern that covers it. */
    public <T> Optional<T> inherited(Function<MethodPattern, @Nullable T> values) {
        return lineage().stream().map(values).filter(Objects::nonNull).reduce((broader, narrower) -> narrower);
    }

    @Override
    public String toString() {
        return text;
    }
}
