package dev.ballast.core.internal.stage.bulkhead;

/** How long a method's calls take while they do not wait for each other. Written under the pool's lock. */
final class Baseline {
    /** Until it rests on so many calls, it is their plain mean. */
    private static final int WELL_KNOWN = 30;

    private volatile double mean;
    private volatile double square;
    private volatile int calls;
    private volatile long answeredStart = Long.MIN_VALUE;
    private volatile int apartIn = -1;
    private volatile double whileApart;

    /** Whether the method was found to stand apart from the queue of this overload, which has a number. */
    boolean isApartIn(int overload) {
        return apartIn == overload;
    }

    void setApartIn(int overload) {
        whileApart = mean;
        apartIn = overload;
    }

    /** Thread-safe; racing calls only lose a sample. A method that slows down after all is limited again. */
    void endedApart(long nanos) {
        double recent = whileApart + ((double) nanos - whileApart) / WELL_KNOWN;
        whileApart = recent;
        if (recent > 2 * mean + LimitSearch.NOTICEABLE) {
            apartIn = -1;
        }
    }

    /**
     * Thread-safe. Whether a call's time says anything of the backend. That of one that was cut short does not if it was
     * no longer than usual, or if a much later call has overtaken it, which no queue allows but one for processors.
     */
    boolean isTelling(long start, long nanos, boolean answered, boolean sharesProcessors) {
        if (!answered) {
            return nanos > mean && (sharesProcessors || answeredStart < start + nanos / 4);
        }
        // Threads do not fight over the field for less than a millisecond.
        if (start - 1_000_000 > answeredStart) {
            answeredStart = start;
        }
        return true;
    }

    boolean isKnown() {
        return calls > 0;
    }

    /** In nanoseconds; zero while unknown. */
    double mean() {
        return mean;
    }

    /** The time that a call should have left if it is to start. One that has hardly waited gets the benefit of the doubt. */
    double needs(long waited) {
        double typical = mean;
        double deviation = Math.sqrt(Math.max(0, square - typical * typical));
        // One cold call must not bar its method from every queue.
        return calls < 3 ? 0 : typical + Math.min((double) waited, typical / 2 + 2 * deviation);
    }

    /** Goes at least a share of the way to what some calls took. Calls of which none was answered teach nothing. */
    void learn(double seenMean, double seenSquare, int answers, double share) {
        if (answers > 0) {
            int known = calls;
            double weight = Math.max(share, known < WELL_KNOWN ? (double) answers / (known + answers) : 0);
            double newMean = mean + weight * (seenMean - mean);
            double newSquare = square + weight * (seenSquare - square);
            mean = newMean;
            square = newSquare;
            calls = Math.min(share == 1 ? answers : known + answers, WELL_KNOWN);
        }
    }
}
