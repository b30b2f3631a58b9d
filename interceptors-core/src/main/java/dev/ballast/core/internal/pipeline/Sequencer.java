package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.text.LogText;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs tasks one at a time and in order, like grpc-java's {@code SynchronizationContext}. It has no thread of its own:
 * a thread that finds it busy queues its task for the thread that is inside. So nobody blocks, and tasks never nest.
 */
public final class Sequencer {
    private static final Logger log = LoggerFactory.getLogger(Sequencer.class);
    private static final AtomicReferenceFieldUpdater<Sequencer, Node> STATE =
            AtomicReferenceFieldUpdater.newUpdater(Sequencer.class, Node.class, "state");
    private static final Node BUSY = new Node(() -> {});

    /** Null when idle. Otherwise the queued tasks, newest first, ending in {@link #BUSY}. */
    private volatile @Nullable Node state;

    /** Creates a sequencer that queues all tasks until its creator calls {@link #leave}. */
    public static Sequencer entered() {
        Sequencer sequencer = new Sequencer();
        STATE.lazySet(sequencer, BUSY);
        return sequencer;
    }

    public void execute(Runnable task) {
        if (tryEnter() || enterOrQueue(task)) {
            runAndLeave(task);
        }
    }

    /** Runs the task and any queued ones, and leaves. The caller must have entered. */
    public void runAndLeave(Runnable task) {
        runGuarded(task);
        leave();
    }

    /** Enters and returns true if nobody is inside, not even this thread. The caller must then call {@link #leave}. */
    public boolean tryEnter() {
        return STATE.compareAndSet(this, null, BUSY);
    }

    /** Runs the tasks that were queued meanwhile, then lets other threads enter. */
    public void leave() {
        while (!STATE.compareAndSet(this, BUSY, null)) {
            for (Node node = oldestFirst(STATE.getAndSet(this, BUSY)); node != null; node = node.next) {
                runGuarded(node.task);
            }
        }
    }

    private boolean enterOrQueue(Runnable task) {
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
