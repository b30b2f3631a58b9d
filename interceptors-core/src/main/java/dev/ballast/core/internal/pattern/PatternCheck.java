package dev.ballast.core.internal.pattern;

import java.util.Arrays;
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
                .min(Comparator.comparingInt((String name) -> distance(withoutPackage(text), withoutPackage(name)))
                        .thenComparingInt(name -> distance(text, name)))
                .map(name -> "did you mean \"" + name + "\"?")
                .orElse("there are no methods");
    }

    private static String withoutPackage(String name) {
        return name.substring(name.lastIndexOf('.') + 1);
    }

    /** The edit distance, ignoring letter case. */
    private static int distance(String from, String to) {
        int[] row = new int[to.length() + 1];
        Arrays.setAll(row, j -> j);
        for (int i = 1; i <= from.length(); i++) {
            int diagonal = row[0];
            row[0] = i;
            for (int j = 1; j <= to.length(); j++) {
                int replaced = diagonal + (from.regionMatches(true, i - 1, to, j - 1, 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(replaced, Math.min(row[j], row[j - 1]) + 1);
            }
        }
        return row[to.length()];
    }
}
