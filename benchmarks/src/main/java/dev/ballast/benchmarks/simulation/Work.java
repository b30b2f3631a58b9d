package dev.ballast.benchmarks.simulation;

import java.util.random.RandomGenerator;

/** How long a method's calls take a healthy worker, in milliseconds. */
record Work(Shape shape, double mean) {
    enum Shape {
        CONSTANT,
        /** From half to one and a half times the mean. */
        UNIFORM,
        EXPONENTIAL,
        /** With a σ of 1.2, so that one call in a hundred takes sixteen times the median. */
        LOGNORMAL
    }

    private static final double SIGMA = 1.2;

    static Work uniform(double mean) {
        return new Work(Shape.UNIFORM, mean);
    }

    long drawNanos(RandomGenerator random) {
        double times = switch (shape) {
            case CONSTANT -> 1;
            case UNIFORM -> 0.5 + random.nextDouble();
            case EXPONENTIAL -> random.nextExponential();
            case LOGNORMAL -> Math.exp(SIGMA * random.nextGaussian() - SIGMA * SIGMA / 2);
        };
        return (long) (mean * times * 1e6);
    }
}
