package dev.ballast.benchmarks.measure;

import dev.ballast.benchmarks.report.Table;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * A bound on a value that is computed from some cases of one run.
 *
 * @param cases the ids of the cases, in the order in which {@code formula} takes their figures
 */
record Target(
        String work,
        List<String> cases,
        Function<List<Figure>, Estimate> formula,
        Bound bound,
        double limit,
        String unit) {
    enum Bound {
        AT_MOST,
        AT_LEAST,
        /** Also met where the ratio cannot be told apart from 1. */
        AT_LEAST_OR_EQUAL_WITHIN_ERROR
    }

    private static final String TIMES = "×";
    private static final String BYTES = " B";

    static final List<Target> ALL = List.of(
            ratio(
                    "Four policies: time, against Resilience4j",
                    "Core.oneThread",
                    "BALLAST",
                    "RESILIENCE4J",
                    Bound.AT_MOST,
                    0.5),
            ratio(
                    "Four policies: throughput on two threads, against Resilience4j",
                    "Core.twoThreads",
                    "BALLAST",
                    "RESILIENCE4J",
                    Bound.AT_LEAST,
                    2),
            new Target(
                    "Four policies: allocation",
                    ids("Core.oneThread", "BALLAST"),
                    f -> f.get(0).bytes(),
                    Bound.AT_MOST,
                    200,
                    BYTES),
            ratio(
                    "Server chain: time, against a bare call",
                    "Server.oneThread",
                    "BALLAST",
                    "BARE",
                    Bound.AT_MOST,
                    1.35),
            new Target(
                    "Server chain: allocation beyond a bare call",
                    ids("Server.oneThread", "BALLAST", "BARE"),
                    f -> f.get(0).bytes().minus(f.get(1).bytes()),
                    Bound.AT_MOST,
                    800,
                    BYTES),
            ratio(
                    "Client chain: time, against a bare call with a deadline",
                    "Client.oneThread",
                    "BALLAST",
                    "BARE_WITH_DEADLINE",
                    Bound.AT_MOST,
                    1.35),
            new Target(
                    "Three rules: added time, against the hand-wired interceptor",
                    ids("Rules.oneThread", "BALLAST", "HAND_WIRED", "BARE"),
                    f -> f.get(0)
                            .score()
                            .minus(f.get(2).score())
                            .over(f.get(1).score().minus(f.get(2).score())),
                    Bound.AT_MOST,
                    0.6,
                    TIMES),
            ratio(
                    "Netty, server chain: throughput, against bare",
                    "Netty.twoThreads",
                    "BALLAST_ON_SERVER",
                    "BARE",
                    Bound.AT_LEAST_OR_EQUAL_WITHIN_ERROR,
                    0.97),
            ratio(
                    "Netty, client chain: throughput, against bare",
                    "Netty.twoThreads",
                    "BALLAST_ON_CLIENT",
                    "BARE",
                    Bound.AT_LEAST_OR_EQUAL_WITHIN_ERROR,
                    0.97),
            ratio(
                    "Method filter: time with 1,000 patterns, against 3",
                    "Filter.oneThread",
                    "THOUSAND_PATTERNS",
                    "THREE_PATTERNS",
                    Bound.AT_MOST,
                    1.1),
            ratio(
                    "Refusal by the breaker: time, against a success",
                    "Refusal.oneThread",
                    "BREAKER_OPEN",
                    "SUCCESS",
                    Bound.AT_MOST,
                    1),
            ratio(
                    "Refusal by the bulkhead: time, against a success",
                    "Refusal.oneThread",
                    "BULKHEAD_FULL",
                    "SUCCESS",
                    Bound.AT_MOST,
                    1),
            ratio("Cache hit: time, against a bare call", "Cache.oneThread", "HIT", "BARE", Bound.AT_MOST, 1));

    private static Target ratio(String work, String method, String variant, String base, Bound bound, double limit) {
        return new Target(
                work,
                ids(method, variant, base),
                f -> f.get(0).score().over(f.get(1).score()),
                bound,
                limit,
                TIMES);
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
        Estimate measured = formula.apply(cases.stream().map(figuresById::get).toList());
        int decimals = unit.equals(BYTES) ? 0 : 2;
        String goal = (bound == Bound.AT_MOST ? "at most " : "at least ")
                + Table.number(limit, decimals)
                + unit
                + (bound == Bound.AT_LEAST_OR_EQUAL_WITHIN_ERROR ? ", or equal within the error" : "");
        return Optional.of(new String[] {work, goal, measured.format(decimals) + unit, verdict(measured)});
    }

    String verdict(Estimate measured) {
        boolean met = bound == Bound.AT_MOST ? measured.value() <= limit : measured.value() >= limit;
        if (!met && bound == Bound.AT_LEAST_OR_EQUAL_WITHIN_ERROR && measured.covers(1)) {
            return "met, only by the error";
        }
        return (met ? "met" : "**missed**") + (measured.covers(limit) ? ", by less than the error" : "");
    }
}
