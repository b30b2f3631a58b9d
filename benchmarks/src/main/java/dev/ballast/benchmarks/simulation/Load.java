package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;
import java.util.SplittableRandom;
import java.util.function.DoubleUnaryOperator;

/** When calls start. Times are in seconds. */
@FunctionalInterface
interface Load {
    /** For calls that only other handlers make. */
    Load NONE = (sender, random) -> {};

    /** A rate that changes is followed at this resolution. */
    double STEP = 0.05;

    void start(Sender sender, SplittableRandom random);

    /** The simulation, as a load sees it. */
    interface Sender {
        double now();

        /** Runs the task after a delay, unless the day is over by then. */
        void after(double seconds, Runnable task);

        /** Starts a call that takes so many times the work that is drawn for it. */
        void call(double size, Reply reply);

        default void call() {
            call(1, outcome -> {});
        }
    }

    /** An open loop: a Poisson process, whose calls keep coming whether or not earlier ones were answered. */
    static Load perSecond(DoubleUnaryOperator rate) {
        return new Load() {
            @Override
            public void start(Sender sender, SplittableRandom random) {
                double gap = random.nextExponential() / rate.applyAsDouble(sender.now());
                sender.after(Math.min(gap, STEP), () -> {
                    if (gap < STEP) {
                        sender.call();
                    }
                    start(sender, random);
                });
            }
        };
    }

    static Load perSecond(double rate) {
        return perSecond(second -> rate);
    }

    /** So many calls at one instant, at each of some times. */
    static Load bursts(int calls, double... times) {
        return (sender, random) -> {
            for (double time : times) {
                for (int i = 0; i < calls; i++) {
                    sender.after(time, sender::call);
                }
            }
        };
    }

    /** A closed loop: callers who join one by one, wait for each answer, and pause only after a failure. */
    static Load callers(int callers, double joinFrom, double joinUntil, double pause) {
        return new Load() {
            @Override
            public void start(Sender sender, SplittableRandom random) {
                for (int i = 0; i < callers; i++) {
                    callAfter(joinFrom + (joinUntil - joinFrom) * i / callers, sender);
                }
            }

            private void callAfter(double seconds, Sender sender) {
                sender.after(seconds, () -> sender.call(1, outcome -> callAfter(outcome.isOk() ? 0 : pause, sender)));
            }
        };
    }
}
