package dev.ballast.benchmarks.report;

import org.openjdk.jmh.util.ListStatistics;

/** The durations of some calls. Any thread may add one. */
public final class Latencies {
    private final ListStatistics millis = new ListStatistics();

    public synchronized void add(long nanos) {
        millis.addValue(nanos / 1e6);
    }

    public synchronized long count() {
        return millis.getN();
    }

    /** In milliseconds; NaN if there were no calls. */
    public synchronized double percentile(double rank) {
        return millis.getPercentile(rank);
    }

    /** The median and the 99th percentile, for a table's cell. */
    public String summary() {
        return count() == 0 ? "none" : Table.number(percentile(50), 0) + " / " + Table.number(percentile(99), 0);
    }
}
