package dev.ballast.benchmarks.simulation;

import java.util.random.RandomGenerator;

/** How long calls take a healthy worker, in milliseconds. */
record Work(Shape shape, double mean) {
    enum Shape {
        CONSTANT,
        /** From half to one and a half times the mean. */
        UNIFORM,
        /** With a σ of 0.5, so that one call in a hundred takes three times the median. */
        LOG_NORMAL,
        EXPONENTIAL,
        /** Log-normal with a σ of 1.2, so that one call in a hundred takes sixteen times the median. */
        HEAVY_TAIL
    }

    static Work uniform(double mean) {
        return new Work(Shape.UNIFORM, mean);
    }

    static Work logNormal(double mean) {
        return new Work(Shape.LOG_NORMAL, mean);
    }

    long drawNanos(RandomGenerator random) {
        double times = switch (shape) {
            case CONSTANT -> 1;
            case UNIFORM -> 0.5 + random.nextDouble();
            case LOG_NORMAL -> logNormal(random, 0.5);
            case EXPONENTIAL -> random.nextExponential();
            case HEAVY_TAIL -> logNormal(random, 1.2);
        };
        return (long) (mean * times * 1e6);
    }

    private static double logNormal(RandomGenerator random, double sigma) {
        return Math.exp(sigma * random.nextGaussian() - sigma * sigma / 2);
    }
}
