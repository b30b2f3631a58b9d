package dev.ballast.core.internal.stage;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;

/** An executor whose tasks wait until the test runs them, and which can be made to reject. */
final class SteppedExecutor implements Executor {
    boolean rejecting;

    private final Queue<Runnable> tasks = new ArrayDeque<>();

    @Override
    public void execute(Runnable task) {
        if (rejecting) {
            throw new RejectedExecutionException();
        }
        tasks.add(task);
    }

    void runOne() {
        if (!tasks.isEmpty()) {
            tasks.remove().run();
        }
    }

    void runAll() {
        while (!tasks.isEmpty()) {
            runOne();
        }
    }
}
