package dev.ballast.benchmarks.measure;

/** What a case measured: its score in JMH's unit, and the bytes that all threads allocated for an operation. */
record Figure(Estimate score, String unit, Estimate bytes) {}
