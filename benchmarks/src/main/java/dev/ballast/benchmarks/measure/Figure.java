package dev.ballast.benchmarks.measure;

import java.util.List;

/**
 * What a case measured, in each of its JVMs. A JVM is the sample, and not an iteration: each compiles the code in its
 * own way, and then differs from the next by far more than its iterations do from each other.
 */
record Figure(String unit, List<Jvm> jvms) {
    /** The median iteration's score in JMH's unit, and the bytes that all threads allocated for an operation. */
    record Jvm(double score, double bytes) {}

    Estimate score() {
        return Estimate.of(jvms.stream().mapToDouble(Jvm::score));
    }

    Estimate bytes() {
        return Estimate.of(jvms.stream().mapToDouble(Jvm::bytes));
    }
}
