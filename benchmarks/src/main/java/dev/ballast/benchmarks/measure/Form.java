package dev.ballast.benchmarks.measure;

/** How thorough a run is. */
public enum Form {
    /** Every case, and those of the targets in three JVMs. */
    FULL,
    /** Only the cases of the targets, unless a filter names others, in one JVM each. */
    QUICK,
    /** Every case once, in this JVM: it shows that they work, and its figures mean nothing. */
    SMOKE;

    /** {@code jvms} fresh JVMs, in each of which JMH warms up and measures for so many iterations. */
    record Effort(int jvms, int warmups, int iterations, int millis) {}

    Effort effort(Case measured, boolean hasTarget) {
        if (this == SMOKE) {
            return new Effort(1, 0, 1, 10);
        }
        if (measured.group() == Group.COLD) {
            return new Effort(this == FULL ? 5 : 3, 0, 1, 0);
        }
        // The JIT compiler needs longer for a transport's code, and where it has no core to itself.
        int slowStart = switch (measured.group()) {
            case NETTY -> 10;
            case CORE, POLICY -> -2;
            default -> measured.method().equals("twoThreads") ? 2 : 0;
        };
        if (this == QUICK) {
            return new Effort(1, 5 + slowStart, 5, 400);
        }
        if (!hasTarget) {
            return new Effort(1, 6 + slowStart, 5, 500);
        }
        // These wake other threads, a transport's or grpc-java's deadline timer, which makes them noisy.
        boolean noisy = switch (measured.group()) {
            case NETTY, CLIENT, RULES -> true;
            default -> false;
        };
        return new Effort(3, 6 + slowStart, noisy ? 10 : 5, noisy ? 1000 : 500);
    }
}
