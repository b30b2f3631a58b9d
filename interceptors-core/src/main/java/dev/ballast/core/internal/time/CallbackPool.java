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
 * A small thread pool that adds threads only to replace blocked ones. A burst of short tasks therefore starts no
 * threads, and a task that blocks delays the others by only milliseconds. While tasks are queued, the pool inspects its
 * threads every millisecond.
 */
final class CallbackPool extends ThreadPoolExecutor {
    /** A thread that is waiting counts as stuck after this many inspections in the same task. */
    private static final int INSPECTIONS_IF_WAITING = 2;

    /** A thread that is runnable gets longer, since it may only be loading classes or waiting for a CPU. */
    private static final int INSPECTIONS_IF_RUNNABLE = 25;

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
                // The task is already queued, so execute must not throw.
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
        /** Incremented before and after each task, and so odd while one runs. */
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
            unchanged = now == seen ? Math.min(unchanged + 1, INSPECTIONS_IF_RUNNABLE) : 0;
            seen = now;
            if ((now & 1) == 0) {
                return false;
            }
            State state = getState();
            if (unchanged <= INSPECTIONS_IF_WAITING) {
                // A thread that blocks on a socket is RUNNABLE. A stack trace is costly, so take one for a task.
                inNativeCode = unchanged == INSPECTIONS_IF_WAITING
                        && state == State.RUNNABLE
                        && Stream.of(getStackTrace()).limit(1).anyMatch(StackTraceElement::isNativeMethod);
            }
            boolean waiting = inNativeCode || state == State.WAITING || state == State.TIMED_WAITING;
            return unchanged >= (waiting ? INSPECTIONS_IF_WAITING : INSPECTIONS_IF_RUNNABLE);
        }
    }
}
