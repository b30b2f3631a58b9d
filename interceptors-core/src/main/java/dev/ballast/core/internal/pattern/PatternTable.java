package dev.ballast.core.internal.pattern;

import dev.ballast.core.internal.option.Require;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;

/** Maps patterns to values. A look-up returns the value of the most specific match, in constant time. */
public final class PatternTable<T> {
    private final Map<String, T> named = new HashMap<>();
    private final T otherwise;

    /** Computes the values of {@code *} and of the given patterns, broader ones first. */
    public PatternTable(Collection<MethodPattern> patterns, Function<MethodPattern, T> value) {
        otherwise = value.apply(MethodPattern.ALL);
        patterns.stream()
                .filter(pattern -> pattern.specificity() > 0)
                .distinct()
                .sorted(Comparator.comparingInt(MethodPattern::specificity))
                .forEachOrdered(pattern -> named.put(pattern.text(), value.apply(pattern)));
    }

    /**
     * Builds a method filter's table, in which a method has the items of every key that selects it. Broader keys come
     * first, and keys with the same pattern are sorted by their text. {@code adapt} may replace an item, given its
     * pattern.
     */
    public static <I, T> PatternTable<T> ofFilter(
            Map<String, ? extends List<? extends I>> filter,
            BiFunction<MethodPattern, I, I> adapt,
            Function<List<I>, T> combine) {
        Map<MethodPattern, List<Row<I>>> rows = new HashMap<>();
        List<MethodPattern> patterns = new ArrayList<>();
        Require.present("A method filter's map", filter).forEach((key, items) -> {
            MethodSelector selector = MethodSelector.parse(key);
            String option = "An interceptor of \"" + key + '"';
            List<I> checked = new ArrayList<>();
            Require.present("The list of \"" + key + '"', items)
                    .forEach(item -> checked.add(adapt.apply(selector.pattern(), Require.present(option, item))));
            rows.computeIfAbsent(selector.pattern(), pattern -> new ArrayList<>())
                    .add(new Row<>(key, selector, checked));
            selector.patterns().forEach(patterns::add);
        });
        rows.values()
                .forEach(same -> same.sort(
                        Comparator.comparing((Row<I> row) -> row.selector().toString())
                                .thenComparing(Row::key)));
        return new PatternTable<>(patterns, pattern -> {
            List<MethodPattern> lineage = pattern.lineage();
            return combine.apply(lineage.stream()
                    .flatMap(covering -> rows.getOrDefault(covering, List.of()).stream())
                    .filter(row -> Collections.disjoint(row.selector().exclusions(), lineage))
                    .flatMap(row -> row.items().stream())
                    .toList());
        });
    }

    public T get(String fullMethodName) {
        T exact = named.get(fullMethodName);
        return exact != null ? exact : named.getOrDefault(MethodPattern.serviceOf(fullMethodName), otherwise);
    }

    private record Row<I>(String key, MethodSelector selector, List<I> items) {}
}
