package dev.ballast.benchmarks.simulation;

import java.util.function.DoubleUnaryOperator;

/** Something that handlers wait for, such as a database, and what goes wrong with it. Times are in seconds. */
final class Dependency {
    /** So many workers that no call ever waits for one. */
    static final int AMPLE = 1_000_000;

    /** What becomes of work whose caller has left. */
    enum Cancellation {
        /** It is done all the same. */
        IGNORED,
        /** It is skipped if it has not started. */
        SKIPPED,
        /** It stops at once, also if it has started. */
        ABORTED
    }

    int workers;

    /** The workers are the server's processors, which its calls and its transport share. For the backend only. */
    boolean processors;

    Cancellation cancellation = Cancellation.IGNORED;

    /** How many times as long as usual the work takes, by the time of day. */
    DoubleUnaryOperator slowdown = second -> 1;

    /** How much slower each waiting call makes all work. */
    double contention;

    /** Work that starts between these times waits for the end of the hang. */
    double hangsFrom;

    double hangsUntil;

    /** Calls that arrive during the hang are never answered, and take no worker. */
    boolean dropsCalls;

    Dependency(int workers) {
        this.workers = workers;
    }

    Dependency hanging(double from, double until) {
        hangsFrom = from;
        hangsUntil = until;
        return this;
    }

    /** The seconds for which it still hangs. */
    double hangLeft(double second) {
        return second < hangsFrom ? 0 : Math.max(0, hangsUntil - second);
    }
}
