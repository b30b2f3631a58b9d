package dev.ballast.core.internal.pattern;

import dev.ballast.core.internal.text.Spelling;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;

/** Finds patterns that match no method, and so guard nothing. */
public final class PatternCheck {
    private PatternCheck() {}

    /** Throws if a pattern, an exclusion or a whole key matches none of the methods, naming each. */
    public static void check(Collection<String> keys, Collection<String> fullMethodNames) {
        List<String> problems = keys.stream()
                .flatMap(key -> problems(MethodSelector.parse(key), fullMethodNames).stream())
                .distinct()
                .sorted()
                .toList();
        if (!problems.isEmpty()) {
            throw new IllegalArgumentException(String.join("\n", problems));
        }
    }

    private static List<String> problems(MethodSelector key, Collection<String> fullMethodNames) {
        List<String> unmatched = key.patterns()
                .filter(pattern -> fullMethodNames.stream().noneMatch(pattern::matches))
                .map(pattern -> "The pattern \"" + pattern + "\" matches no method; " + hint(pattern, fullMethodNames))
                .toList();
        return unmatched.isEmpty() && fullMethodNames.stream().noneMatch(key::matches)
                ? List.of("The key \"" + key + "\" excludes every method that it matches")
                : unmatched;
    }

    private static String hint(MethodPattern pattern, Collection<String> fullMethodNames) {
        String text = pattern.text();
        return fullMethodNames.stream()
                .map(name -> pattern.specificity() == 1 ? MethodPattern.serviceOf(name) : name)
                .sorted()
                .min(Comparator.comparingInt(
                                (String name) -> Spelling.distance(withoutPackage(text), withoutPackage(name)))
                        .thenComparingInt(name -> Spelling.distance(text, name)))
                .map(name -> "did you mean \"" + name + "\"?")
                .orElse("there are no methods");
    }

    private static String withoutPackage(String name) {
        return name.substring(name.lastIndexOf('.') + 1);
    }
}
