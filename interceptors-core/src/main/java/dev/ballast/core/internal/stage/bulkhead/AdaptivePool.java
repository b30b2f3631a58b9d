package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.Priority;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.stage.retry.Pushback;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Steers one pool's permits: it samples the calls, lets the {@link LimitSearch} set the capacity, and shortens the queue
 * while a {@link Backlog} stands. A call that does not wait never waits for the lock either.
 */
final class AdaptivePool {
    static final Outcome OVERLOADED = refusal("overloaded");
    static final Outcome TOO_LATE = refusal("too little time is left");

    private static final double SECOND = 1e9;

    private static final int UNBOUNDED =
            BulkheadOptions.builder().adaptive(true).build().capacity();

    private final Pool pool;
    private final PermitQueue permits;
    private final Environment time;
    private volatile BulkheadOptions options;
    private final AtomicReference<@Nullable Sample> samples = new AtomicReference<>();
    private final AtomicInteger reported;
    private volatile LimitSearch.Due due;
    private volatile int room = Integer.MAX_VALUE;

    /** Guards what follows. No callback runs under it. */
    private final ReentrantLock lock = new ReentrantLock();

    private final Workload workload = new Workload();
    private final LimitSearch search;
    private final Backlog queue = new Backlog(workload);
    private final ExecutorWait executor = new ExecutorWait(workload);
    private final Rebounds rebounds = new Rebounds();
    private long windowSince;
    private long ended;
    private long endedAtWidening = -1;
    private long silentSince;
    private volatile long startedAt;

    AdaptivePool(Pool pool, BulkheadOptions options, Environment time) {
        this.pool = pool;
        this.permits = pool.permits;
        this.options = options;
        this.time = time;
        search = new LimitSearch(options.minCapacity(), options.capacity(), workload, time);
        reported = new AtomicInteger(search.limit());
        windowSince = time.now();
        due = search.due(windowSince);
    }

    private static Outcome refusal(String why) {
        Status status = Status.RESOURCE_EXHAUSTED.withDescription("Bulkhead capacity exceeded (" + why + ")");
        return Pushback.stop(Outcome.of(status, Outcome.Origin.REFUSAL));
    }

    void bound(BulkheadOptions updated) {
        lock.lock();
        try {
            options = updated;
            search.bound(updated.minCapacity(), updated.capacity());
        } finally {
            lock.unlock();
        }
    }

    int limit() {
        return search.limit();
    }

    /** The length to which the queue is kept; {@link Integer#MAX_VALUE} unless a backlog is being shed. */
    int room() {
        return room;
    }

    /** {@code onChange} hears of each new limit, with the one before. */
    Regulator regulator(Baseline method, boolean streams, BiConsumer<Integer, Integer> onChange) {
        return new MethodRegulator(method, streams, onChange);
    }

    private void updateRoom(long now) {
        if (!queue.isShedding() || room == Integer.MAX_VALUE) {
            rebounds.reset(now);
        } else if (rebounds.found(now)) {
            queue.stop();
        }
        queue.review(now);
        room = queue.isShedding()
                ? (int) (search.limit() / 4.0 + 1.5 + Math.min(workload.spread(), 3))
                : Integer.MAX_VALUE;
    }

    private long endedSoFar() {
        Sample last = samples.get();
        return ended + (last == null ? 0 : last.count());
    }

    private final class MethodRegulator implements Regulator {
        private final Baseline method;
        private final boolean streams;
        private final BiConsumer<Integer, Integer> onChange;

        MethodRegulator(Baseline method, boolean streams, BiConsumer<Integer, Integer> onChange) {
            this.method = method;
            this.streams = streams;
            this.onChange = onChange;
        }

        @Override
        public @Nullable Outcome screen(Call call, Function<Call, Priority> priority) {
            long firstWait = call.root().waitedForThread();
            if (firstWait < 0 || (firstWait < ExecutorWait.NOTICEABLE && !executor.backlog.isPresent())) {
                return null;
            }
            long now = time.now();
            long age = executor.hasQueued(firstWait) ? call.root().age() : 0;
            long left = call.deadline() - now;
            boolean refused = age > 0 && executor.refuses(age, () -> priority.apply(call));
            boolean late = !refused && age > Math.max(0, left) && left < method.needs(age);
            if (lock.tryLock()) {
                try {
                    if (late) {
                        executor.backlog.expired(now);
                    } else if (!refused) {
                        executor.backlog.started(age, left);
                    }
                    if (workload.gap() > 0) {
                        executor.saw(now, firstWait, refused);
                    }
                } finally {
                    lock.unlock();
                }
            }
            return refused ? OVERLOADED : late ? TOO_LATE : null;
        }

        @Override
        public @Nullable Reply exempt(Reply reply) {
            if (!method.isApartIn(search.overload()) || options.capacity() < UNBOUNDED) {
                return null;
            }
            long start = time.now();
            return outcome -> {
                method.endedApart(time.now() - start);
                reply.accept(outcome);
            };
        }

        @Override
        public boolean insist() {
            if (pool.steering() != AdaptivePool.this) {
                return false;
            }
            long now = time.now();
            boolean scout = false;
            boolean widened = false;
            lock.lock();
            try {
                int before = search.limit();
                search.reached(now);
                if (search.isOpen() && permits.active() >= search.limit() && !hasStalled(now)) {
                    search.widen();
                }
                widened = search.limit() > before || search.limit() > permits.capacity();
                if (!queue.isPresent()) {
                    startedAt = now;
                } else if (!widened && now - startedAt > Math.max(SECOND, 10 * workload.latency())) {
                    // Calls that never end may hold every permit. Only a new call can show that they are not in the
                    // way.
                    startedAt = now;
                    scout = true;
                }
            } finally {
                lock.unlock();
            }
            if (widened) {
                apply();
                return permits.tryAcquire() || insist();
            }
            return scout && permits.overdraw(options.capacity());
        }

        /** Whether calls have been piling up for long while none has ended. */
        private boolean hasStalled(long now) {
            if (endedSoFar() != endedAtWidening) {
                endedAtWidening = endedSoFar();
                silentSince = now;
            }
            return method.isKnown() && now - silentSince > Math.max(SECOND, 10 * method.mean());
        }

        @Override
        public void delayed() {
            long now = time.now();
            int before = room;
            lock.lock();
            try {
                queue.waited(now, now, permits.queued() + 1.0, 1, search.isSaturated());
                updateRoom(now);
            } finally {
                lock.unlock();
            }
            if (room != before) {
                apply();
            }
        }

        @Override
        public boolean isShedding() {
            return queue.isShedding();
        }

        @Override
        public void expired() {
            lock.lock();
            try {
                queue.expired(time.now());
            } finally {
                lock.unlock();
            }
        }

        @Override
        public long overflowed() {
            lock.lock();
            try {
                long now = time.now();
                queue.refused(now);
                return queue.isShedding() ? rebounds.refusal(now, options.queueSize()) : 0;
            } finally {
                lock.unlock();
            }
        }

        @Override
        public boolean starts(Call call, long waited) {
            long left = call.deadline() - time.now();
            if (left < method.needs(waited)) {
                expired();
                return false;
            }
            lock.lock();
            try {
                queue.started(waited, left);
            } finally {
                lock.unlock();
            }
            return true;
        }

        @Override
        public Reply timed(Reply reply, @Nullable Turn turn) {
            long now = time.now();
            if (queue.isPresent()) {
                startedAt = now;
                if (turn == null && permits.queued() == 0 && lock.tryLock()) {
                    try {
                        queue.passed();
                    } finally {
                        lock.unlock();
                    }
                }
            }
            if (streams) {
                // How long a stream lasts says nothing of the load.
                return reply;
            }
            long start = turn == null ? now : turn.at();
            int running = turn == null ? permits.active() : turn.running();
            return outcome -> {
                sample(start, running, outcome);
                reply.accept(outcome);
            };
        }

        private void sample(long start, int running, Outcome outcome) {
            long now = time.now();
            boolean answered = isAnswer(outcome);
            if (!method.isTelling(start, now - start, answered, search.sharesProcessors())) {
                return;
            }
            Sample earlier;
            Sample last;
            do {
                earlier = samples.get();
                last = new Sample(
                        method,
                        start,
                        now - start,
                        running,
                        permits.active(),
                        answered,
                        earlier == null ? 1 : earlier.count() + 1,
                        earlier);
            } while (!samples.compareAndSet(earlier, last));
            if (due.isMet(last.count(), now) && lock.tryLock()) {
                int limitBefore = search.limit();
                int roomBefore = room;
                try {
                    closeWindow(now);
                } finally {
                    lock.unlock();
                }
                if (search.limit() != limitBefore || room != roomBefore) {
                    apply();
                }
            }
        }

        private void closeWindow(long now) {
            Sample last = samples.get();
            if (last == null || !due.isMet(last.count(), now)) {
                return;
            }
            last = Objects.requireNonNull(samples.getAndSet(null));
            ended += last.count();

            search.judge(last, windowSince, now, permits.active() + permits.queued(), queue.isShedding());
            windowSince = now;
            due = search.due(now);
            updateRoom(now);
        }

        private void apply() {
            pool.resize();
            int limit = permits.capacity();
            int before = reported.getAndSet(limit);
            if (before != limit) {
                onChange.accept(before, limit);
            }
        }

        private static boolean isAnswer(Outcome outcome) {
            return switch (outcome.code()) {
                case CANCELLED, DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED -> false;
                default -> outcome.origin() != Outcome.Origin.CALLER && outcome.origin() != Outcome.Origin.REFUSAL;
            };
        }
    }
}
