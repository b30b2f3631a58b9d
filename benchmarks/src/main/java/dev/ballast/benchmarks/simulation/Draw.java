package dev.ballast.benchmarks.simulation;

import java.util.SplittableRandom;

/** The random choices from which a scenario is made. */
final class Draw {
    private final SplittableRandom random;

    Draw(long seed) {
        random = new SplittableRandom(seed).split();
    }

    double between(double low, double high) {
        return random.nextDouble(low, high);
    }

    /** Each power of ten is as likely as any other. */
    double scale(double low, double high) {
        return Math.exp(between(Math.log(low), Math.log(high)));
    }

    int below(int bound) {
        return random.nextInt(bound);
    }

    boolean oneIn(int chances) {
        return below(chances) == 0;
    }

    <T> T oneOf(T[] values) {
        return values[below(values.length)];
    }
}
