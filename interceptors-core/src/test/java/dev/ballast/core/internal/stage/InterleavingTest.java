package dev.ballast.core.internal.stage;

import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Fork;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.pipeline.Waiter;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.jetbrains.lincheck.Lincheck;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Lincheck runs each of these races in many interleavings of its threads. */
@Timeout(value = 10, unit = TimeUnit.MINUTES)
@Tag("slow")
class InterleavingTest {
    private static final int INTERLEAVINGS = 100;

    @Test
    void anAnswerAndTwoCancellationsGiveOneOutcome() {
        Lincheck.runConcurrentTest(INTERLEAVINGS, () -> {
            TestCall call = new TestCall(Attempt::succeed);
            AtomicInteger outcomes = new AtomicInteger();
            ChildCall child = new ChildCall(call, outcome -> outcomes.incrementAndGet()) {};

            race(() -> child.run(call::attempt), call::cancel, () -> child.cancel(TestCall.CANCELLED));
            expect(1, outcomes.get(), "outcomes");
        });
    }

    @Test
    void aTaskThatWaitsForTheHandlersRunsOnceAndOnlyAfterThem() {
        Lincheck.runConcurrentTest(INTERLEAVINGS, () -> {
            TestCall call = new TestCall(attempt -> {});
            AtomicInteger inside = new AtomicInteger(2);
            AtomicInteger runsAfterBoth = new AtomicInteger();
            call.handlerEntered();
            call.handlerEntered();
            Runnable handler = () -> {
                inside.decrementAndGet();
                call.handlerReturned();
            };

            race(
                    handler,
                    handler,
                    () -> call.whenHandlersReturn(() -> runsAfterBoth.addAndGet(inside.get() == 0 ? 1 : 100)));
            expect(1, runsAfterBoth.get(), "runs of the task");
        });
    }

    @Test
    void aSequencerLosesNoTaskAndRunsEachThreadsTasksAloneAndInOrder() {
        Lincheck.runConcurrentTest(INTERLEAVINGS, () -> {
            Sequencer sequencer = Sequencer.entered();
            int[] unguarded = {1};

            race(
                    sequencer::leave,
                    () -> {
                        sequencer.execute(() -> unguarded[0] *= 2);
                        sequencer.execute(() -> unguarded[0] += 2);
                    },
                    () -> sequencer.execute(() -> unguarded[0] *= -1));
            // Negating comes last, or before the addition.
            expect(true, unguarded[0] == -4 || unguarded[0] == 0, "a result that some order of the tasks gives");
        });
    }

    @Test
    void aForkRepliesOnceAndLeavesNoAttemptRunning() {
        for (Outcome first : List.of(Outcome.success("first"), Outcome.of(Status.UNAVAILABLE, Outcome.Origin.ANSWER))) {
            Lincheck.runConcurrentTest(INTERLEAVINGS, () -> {
                TestCall call = new TestCall(attempt -> {});
                AtomicInteger running = new AtomicInteger();
                AtomicInteger outcomes = new AtomicInteger();
                AtomicReference<Runnable> answerFirst = new AtomicReference<>();
                Downstream attempts = (branch, reply) -> {
                    running.incrementAndGet();
                    Waiter end = outcome -> {
                        running.decrementAndGet();
                        reply.accept(outcome);
                    };
                    if (branch.await(end)) {
                        answerFirst.compareAndSet(null, () -> {
                            if (branch.resume(end)) {
                                end.cancelled(first);
                            }
                        });
                    }
                };
                Fork fork = new Fork(
                        call,
                        attempts,
                        new OnlySuccessSettles(),
                        outcome -> outcomes.addAndGet(running.get() == 0 ? 1 : 100));
                fork.start();

                // A success must end the second attempt by itself. After a failure, only the cancellation does.
                race(answerFirst.get(), () -> fork.branch(() -> {}), first.isOk() ? () -> {} : call::cancel);

                expect(1, outcomes.get(), "outcomes");
                expect(0, running.get(), "attempts running");
            });
        }
    }

    private static final class OnlySuccessSettles implements Fork.Observer {
        @Override
        public boolean settles(Outcome outcome, boolean second) {
            return outcome.isOk();
        }

        @Override
        public void ended(Outcome outcome, boolean second, boolean wins) {}
    }

    private static void race(Runnable... tasks) {
        Thread[] threads = new Thread[tasks.length];
        for (int i = 0; i < tasks.length; i++) {
            threads[i] = new Thread(tasks[i]);
            threads[i].start();
        }
        try {
            for (Thread thread : threads) {
                thread.join();
            }
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
    }

    /** Lincheck would instrument all of AssertJ. */
    private static void expect(Object expected, Object actual, String what) {
        if (!expected.equals(actual)) {
            throw new AssertionError(what + ": expected " + expected + ", got " + actual);
        }
    }
}
