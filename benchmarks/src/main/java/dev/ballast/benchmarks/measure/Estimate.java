package dev.ballast.benchmarks.measure;

import dev.ballast.benchmarks.report.Table;
import org.openjdk.jmh.util.ListStatistics;

/** A value and half the width of its 99.9 % confidence interval, which is NaN for too few samples. */
record Estimate(double value, double error) {
    static Estimate of(ListStatistics samples) {
        return new Estimate(samples.getMean(), samples.getMeanErrorAt(0.999));
    }

    /** Errors are taken as independent, here and in {@link #over}. */
    Estimate minus(Estimate other) {
        return new Estimate(value - other.value, Math.hypot(error, other.error));
    }

    Estimate over(Estimate other) {
        double ratio = value / other.value;
        return new Estimate(ratio, Math.hypot(error, ratio * other.error) / Math.abs(other.value));
    }

    /** Whether the measurement cannot be told apart from a value. */
    boolean covers(double other) {
        return Math.abs(value - other) <= error;
    }

    String format(int decimals) {
        return Table.number(value, decimals) + (Double.isNaN(error) ? "" : " ± " + Table.number(error, decimals));
    }
}
