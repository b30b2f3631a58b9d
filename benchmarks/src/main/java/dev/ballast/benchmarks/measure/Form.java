package dev.ballast.benchmarks.measure;

/** How thorough a run is. */
public enum Form {
    /** Every case, and those of the targets in five JVMs. */
    FULL,
    /** Only the cases of the targets, unless a filter names others, in three JVMs each. */
    QUICK,
    /** Every case once, in this JVM: it shows that they work, and its figures mean nothing. */
    SMOKE;

    /** {@code jvms} fresh JVMs, in each of which JMH warms up and measures for so many iterations. */
    record Effort(int jvms, int warmups, int iterations, int millis) {}

    Effort effort(Case measured, boolean hasTarget) {
        if (this == SMOKE) {
            return new Effort(1, 0, 1, 10);
        }
        if (measured.group().isSingleShot()) {
            return new Effort(this == FULL ? 10 : 3, 0, 1, 0);
        }
        // The JIT compiler needs less time for core alone, and more where it has no core to itself.
        int slowStart = switch (measured.group()) {
            case CORE, POLICY -> -4;
            default -> measured.method().equals("twoThreads") ? 2 : 0;
        };
        return new Effort(!hasTarget ? 1 : this == FULL ? 5 : 3, 8 + slowStart, 5, 400);
    }
}
