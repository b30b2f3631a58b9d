package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.text.LogText;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs tasks one at a time and in order, on the threads that bring them. A thread that finds another at work leaves
 * its task to that one, so nobody waits and no task runs inside another.
 */
public final class Sequencer {
    private static final Logger log = LoggerFactory.getLogger(Sequencer.class);
    private static final AtomicReferenceFieldUpdater<Sequencer, Node> STATE =
            AtomicReferenceFieldUpdater.newUpdater(Sequencer.class, Node.class, "state");
    private static final Node BUSY = new Node(() -> {});

    /** Null when idle, else the tasks left for the thread at work, newest first, ending in {@link #BUSY}. */
    private volatile @Nullable Node state;

    /** A sequencer that collects tasks until its creator calls {@link #leave}. */
    public static Sequencer entered() {
        Sequencer sequencer = new Sequencer();
        STATE.lazySet(sequencer, BUSY);
        return sequencer;
    }

    public void execute(Runnable task) {
        if (tryEnter() || enterOrLeaveTask(task)) {
            runAndLeave(task);
        }
    }

    /** Only for whoever has the turn. */
    public void runAndLeave(Runnable task) {
        runGuarded(task);
        leave();
    }

    /** Takes the turn if it is free. The caller then does its work and calls {@link #leave}. */
    public boolean tryEnter() {
        return STATE.compareAndSet(this, null, BUSY);
    }

    /** Runs the tasks that came meanwhile, then gives up the turn. */
    public void leave() {
        while (!STATE.compareAndSet(this, BUSY, null)) {
            for (Node node = oldestFirst(STATE.getAndSet(this, BUSY)); node != null; node = node.next) {
                runGuarded(node.task);
            }
        }
    }

    private boolean enterOrLeaveTask(Runnable task) {
        Node node = new Node(task);
        while (true) {
            Node newest = state;
            node.next = newest;
            if (STATE.compareAndSet(this, newest, newest == null ? BUSY : node)) {
                return newest == null;
            }
        }
    }

    private static @Nullable Node oldestFirst(@Nullable Node newest) {
        Node reversed = null;
        while (newest != null && newest != BUSY) {
            Node older = newest.next;
            newest.next = reversed;
            reversed = newest;
            newest = older;
        }
        return reversed;
    }

    private static void runGuarded(Runnable task) {
        try {
            task.run();
        } catch (Throwable e) {
            log.error("A callback threw", LogText.throwable(e));
        }
    }

    private static final class Node {
        final Runnable task;

        @Nullable
        Node next;

        Node(Runnable task) {
            this.task = task;
        }
    }
}
