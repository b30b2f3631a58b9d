package dev.ballast.benchmarks.measure;

import dev.ballast.benchmarks.report.Table;
import java.util.stream.DoubleStream;
import org.openjdk.jmh.util.ListStatistics;

/** A mean and half the width of its 95 % confidence interval, which is NaN for fewer than three samples. */
record Estimate(double value, double error) {
    static Estimate of(DoubleStream samples) {
        ListStatistics all = new ListStatistics(samples.toArray());
        return new Estimate(all.getMean(), all.getMeanErrorAt(0.95));
    }

    String format(int decimals) {
        return Table.number(value, decimals) + (Double.isNaN(error) ? "" : " ± " + Table.number(error, decimals));
    }
}
