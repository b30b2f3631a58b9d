package dev.ballast.benchmarks.simulation;

import dev.ballast.benchmarks.report.Latencies;
import java.util.Arrays;
import java.util.OptionalInt;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;

/** What happened in each second of a run. */
final class Trace {
    private static final int PEAK_WINDOW = 4;
    private static final int RECOVERY_WINDOW = 5;
    private static final double RECOVERED = 0.95;

    private final Scenario scenario;
    private final int[] offered;
    private final int[] succeeded;
    private final int[] reachedBackend;
    private final Latencies latencies = new Latencies();

    Trace(Scenario scenario) {
        this.scenario = scenario;
        int seconds = scenario.seconds() + (int) Scenario.DEADLINE.toSeconds() + 1;
        offered = new int[seconds];
        succeeded = new int[seconds];
        reachedBackend = new int[seconds];
    }

    void offered(long start) {
        offered[second(start)]++;
    }

    void reachedBackend(long now) {
        reachedBackend[second(now)]++;
    }

    void succeeded(long start, long end) {
        succeeded[second(start)]++;
        if (second(end) >= scenario.settled() && second(end) < scenario.until()) {
            latencies.add(end - start);
        }
    }

    /** Successes in a second, once settled. */
    double goodput() {
        return (double) latencies.count() / (scenario.until() - scenario.settled());
    }

    /** Those of the successes, once settled. */
    Latencies latencies() {
        return latencies;
    }

    /** Of the calls that started in these seconds. */
    double successShare(int from, int until) {
        return sum(succeeded, from, until) / sum(offered, from, until);
    }

    /** Attempts that arrive at the backend for each call offered, whether it serves or refuses them. */
    double backendLoad(int from, int until) {
        return sum(reachedBackend, from, until) / sum(offered, from, until);
    }

    double settledBackendLoad() {
        return backendLoad(scenario.settled(), scenario.until());
    }

    double peakBackendLoad() {
        return IntStream.rangeClosed(scenario.from(), scenario.until() - PEAK_WINDOW)
                .mapToDouble(second -> backendLoad(second, second + PEAK_WINDOW))
                .max()
                .orElseThrow();
    }

    /** The seconds from the fault's end until 95 % of the calls succeed for good; empty if the run ends first. */
    OptionalInt recovery() {
        int last = scenario.seconds() - RECOVERY_WINDOW;
        int second = last;
        while (second >= scenario.until() && successShare(second, second + RECOVERY_WINDOW) >= RECOVERED) {
            second--;
        }
        return second == last ? OptionalInt.empty() : OptionalInt.of(second + 1 - scenario.until());
    }

    private static int second(long nanos) {
        return (int) TimeUnit.NANOSECONDS.toSeconds(nanos);
    }

    private static double sum(int[] counts, int from, int until) {
        return Arrays.stream(counts, from, until).sum();
    }
}
