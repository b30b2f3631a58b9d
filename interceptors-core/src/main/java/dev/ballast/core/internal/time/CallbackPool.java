package dev.ballast.core.internal.time;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A few threads with a queue, and more only in place of those that are stuck. A burst of short tasks so costs no
 * threads, and a task that blocks delays the others by milliseconds.
 */
final class CallbackPool extends ThreadPoolExecutor {
    /** The inspections, a millisecond apart, after which a thread that is still in one task counts as stuck. */
    private static final int WHILE_WAITING = 2;

    /** Longer, since such a thread may only be loading classes or be off the processor. */
    private static final int WHILE_RUNNING = 25;

    private final ScheduledExecutorService timer;
    private final int size;
    private final Set<Worker> workers = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean inspecting = new AtomicBoolean();

    CallbackPool(ScheduledExecutorService timer, int size) {
        super(size, Integer.MAX_VALUE, SharedThread.IDLE_SECONDS, TimeUnit.SECONDS, new LinkedBlockingQueue<>());
        this.timer = timer;
        this.size = size;
        allowCoreThreadTimeOut(true);
        setThreadFactory(Worker::new);
    }

    @Override
    public void execute(Runnable task) {
        super.execute(task);
        inspectSoon();
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    private void inspectSoon() {
        if (!inspecting.get() && !getQueue().isEmpty() && inspecting.compareAndSet(false, true)) {
            try {
                timer.schedule(this::inspect, 1, TimeUnit.MILLISECONDS);
            } catch (OutOfMemoryError noThread) {
                // The task is queued, so its caller must not hear that it was refused.
                inspecting.set(false);
            }
        }
    }

    private void inspect() {
        try {
            int stuck = (int) workers.stream().filter(Worker::isStuck).count();
            int free = getPoolSize() - stuck;
            if (free < size && !getQueue().isEmpty()) {
                // Where every thread is stuck, the queue is likely to hold more such tasks.
                int more = free <= 0 ? Math.max(size, stuck / 2) : size - free;
                // Raising the size starts threads. They stay until they have been idle for long enough.
                setCorePoolSize(getPoolSize() + Math.min(more, getQueue().size()));
            }
        } finally {
            setCorePoolSize(size);
            inspecting.set(false);
            inspectSoon();
        }
    }

    @Override
    protected void beforeExecute(Thread thread, Runnable task) {
        ((Worker) thread).steps.incrementAndGet();
    }

    @Override
    protected void afterExecute(Runnable task, @Nullable Throwable thrown) {
        ((Worker) Thread.currentThread()).steps.incrementAndGet();
    }

    private final class Worker extends SharedThread {
        /** Odd while it runs a task. */
        final AtomicInteger steps = new AtomicInteger();

        // Only the inspection uses these.
        private int seen;
        private int unchanged;
        private boolean inNativeCode;

        Worker(Runnable work) {
            super("callback", work);
        }

        @Override
        public void run() {
            workers.add(this);
            try {
                super.run();
            } finally {
                workers.remove(this);
            }
        }

        boolean isStuck() {
            int now = steps.get();
            unchanged = now == seen ? Math.min(unchanged + 1, WHILE_RUNNING) : 0;
            seen = now;
            if ((now & 1) == 0) {
                return false;
            }
            State state = getState();
            if (unchanged <= WHILE_WAITING) {
                // A thread that reads a socket says that it is running. Its stack is dear, so that is read once for a
                // task.
                inNativeCode = unchanged == WHILE_WAITING
                        && state == State.RUNNABLE
                        && Stream.of(getStackTrace()).limit(1).anyMatch(StackTraceElement::isNativeMethod);
            }
            boolean waiting = inNativeCode || state == State.WAITING || state == State.TIMED_WAITING;
            return unchanged >= (waiting ? WHILE_WAITING : WHILE_RUNNING);
        }
    }
}
