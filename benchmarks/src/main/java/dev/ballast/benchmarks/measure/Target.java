package dev.ballast.benchmarks.measure;

import dev.ballast.benchmarks.report.Table;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A bound on a value that is computed from some cases, in each round of a run.
 *
 * @param cases the ids of the cases, in the order in which {@code formula} takes their figures
 */
record Target(
        String work,
        List<String> cases,
        ToDoubleFunction<List<Figure.Jvm>> formula,
        boolean atLeast,
        double limit,
        String unit) {
    private static final String TIMES = "×";
    private static final String BYTES = " B";
    private static final String MILLIS = " ms";

    static final List<Target> ALL = List.of(
            atMost(0.33, "Four policies: time, against Resilience4j", "Core.oneThread", "BALLAST", "RESILIENCE4J"),
            atLeast(
                    2,
                    "Four policies: throughput on two threads, against Resilience4j",
                    "Core.twoThreads",
                    "BALLAST",
                    "RESILIENCE4J"),
            new Target(
                    "Four policies: allocation",
                    ids("Core.oneThread", "BALLAST"),
                    f -> f.get(0).bytes(),
                    false,
                    128,
                    BYTES),
            new Target(
                    "Default server chain: allocation beyond a bare call",
                    ids("Server.oneThread", "BALLAST", "BARE"),
                    f -> f.get(0).bytes() - f.get(1).bytes(),
                    false,
                    500,
                    BYTES),
            new Target(
                    "Three rules: added time, against the hand-wired interceptor",
                    ids("Rules.oneThread", "BALLAST", "HAND_WIRED", "BARE"),
                    f -> (f.get(0).score() - f.get(2).score())
                            / (f.get(1).score() - f.get(2).score()),
                    false,
                    0.8,
                    TIMES),
            atMost(
                    1.4,
                    "Parsing JSON: time, against JsonFormat",
                    "Json.oneThread",
                    "BALLAST_PARSE",
                    "JSON_FORMAT_PARSE"),
            new Target(
                    "A whole JSON call: allocation",
                    ids("Json.oneThread", "WHOLE_CALL"),
                    f -> f.get(0).bytes(),
                    false,
                    15_000,
                    BYTES),
            new Target(
                    "Start to first reply with no rules, beyond a bare server",
                    ids("Start.firstReply", "BALLAST", "BARE"),
                    f -> f.get(0).score() - f.get(1).score(),
                    false,
                    150,
                    MILLIS),
            atMost(
                    1.1,
                    "Method filter: time with 1,000 patterns, against 3",
                    "Filter.oneThread",
                    "THOUSAND_PATTERNS",
                    "THREE_PATTERNS"),
            atMost(
                    1,
                    "Refusal by the breaker: time, against a success",
                    "Refusal.oneThread",
                    "BREAKER_OPEN",
                    "SUCCESS"),
            atMost(
                    1,
                    "Refusal by the bulkhead: time, against a success",
                    "Refusal.oneThread",
                    "BULKHEAD_FULL",
                    "SUCCESS"),
            atMost(1, "Cache hit: time, against a bare call", "Cache.oneThread", "HIT", "BARE"));

    private static Target atMost(double limit, String work, String method, String variant, String base) {
        return new Target(work, ids(method, variant, base), Target::ratio, false, limit, TIMES);
    }

    private static Target atLeast(double limit, String work, String method, String variant, String base) {
        return new Target(work, ids(method, variant, base), Target::ratio, true, limit, TIMES);
    }

    private static double ratio(List<Figure.Jvm> figures) {
        return figures.get(0).score() / figures.get(1).score();
    }

    private static List<String> ids(String method, String... variants) {
        return Stream.of(variants).map(variant -> method + ":" + variant).toList();
    }

    static boolean needs(Case measured) {
        return ALL.stream().anyMatch(target -> target.cases.contains(measured.id()));
    }

    /** The cells of this target's row, unless the run left out one of its cases. */
    Optional<String[]> row(Map<String, Figure> figuresById) {
        if (!figuresById.keySet().containsAll(cases)) {
            return Optional.empty();
        }
        List<Figure> figures = cases.stream().map(figuresById::get).toList();
        // The JVMs of a round ran one after the other, so the machine's drift falls out of their ratio.
        Estimate measured = Estimate.of(IntStream.range(0, figures.get(0).jvms().size())
                .mapToDouble(round -> formula.applyAsDouble(
                        figures.stream().map(figure -> figure.jvms().get(round)).toList())));
        int decimals = unit.equals(TIMES) ? 2 : 0;
        String goal = (atLeast ? "at least " : "at most ") + Table.number(limit, decimals) + unit;
        return Optional.of(new String[] {work, goal, measured.format(decimals) + unit, verdict(measured)});
    }

    String verdict(Estimate measured) {
        double margin = atLeast ? measured.value() - limit : limit - measured.value();
        return margin >= measured.error() ? "met" : -margin > measured.error() ? "**missed**" : "inconclusive";
    }
}
