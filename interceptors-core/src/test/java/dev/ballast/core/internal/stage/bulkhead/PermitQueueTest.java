package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.Priority;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;
import org.jetbrains.lincheck.datastructures.ThreadIdGen;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** However threads interleave, the queue behaves as its {@link Model} does in some order of the same operations. */
@Param(name = "thread", gen = ThreadIdGen.class)
@Timeout(value = 10, unit = TimeUnit.MINUTES)
public class PermitQueueTest {
    static final int CAPACITY = 2;
    private static final int QUEUE_SIZE = 2;
    private static final int THREADS = 3;
    private static final int NOBODY = -1;

    final PermitQueue queue = new PermitQueue(CAPACITY, QUEUE_SIZE);
    final PermitQueue.MethodPermits methodPermits = new PermitQueue.MethodPermits();

    // By thread; Lincheck adds one before and one after the parallel part.
    private final PermitQueue.Entry[] entries = new PermitQueue.Entry[THREADS + 2];
    private final int[] taken = new int[THREADS + 2];

    private final ThreadLocal<Integer> notified = new ThreadLocal<>();

    @Test
    @Tag("slow")
    void itIsLinearizable() {
        new ModelCheckingOptions()
                .sequentialSpecification(Model.class)
                .threads(THREADS)
                .actorsBefore(2)
                .actorsPerThread(3)
                .actorsAfter(3)
                .iterations(10)
                .invocationsPerIteration(50)
                .check(getClass());
    }

    /** Takes a free permit, or releases the one that this thread took earlier. */
    @Operation
    public String takeOrRelease(@Param(name = "thread") int thread) {
        if (taken[thread] == 0) {
            taken[thread] = queue.tryAcquire(methodPermits) ? 1 : 0;
            return "took " + taken[thread];
        }
        taken[thread] = 0;
        return passedOn(() -> queue.release(methodPermits));
    }

    /** Asks for a permit or a place in the queue, or abandons whichever this thread already has. */
    @Operation
    public String joinOrAbandon(@Param(name = "thread") int thread) {
        PermitQueue.Entry entry = entries[thread];
        if (entry != null) {
            entries[thread] = null;
            return passedOn(() -> queue.abandon(entry, false));
        }
        entries[thread] = new PermitQueue.Entry(new Rank(priorityOf(thread), 0, 0), methodPermits) {
            @Override
            void evicted() {
                notified.set(thread);
            }

            @Override
            void granted() {
                notified.set(thread);
            }
        };
        notified.set(NOBODY);
        return queue.acquire(entries[thread]) + ", evicted " + notified.get();
    }

    /** Switches between two capacities. */
    @Operation
    public String resize(boolean wide) {
        return passedOn(() -> resizeTo(wide ? CAPACITY : CAPACITY - 1));
    }

    void resizeTo(int capacity) {
        queue.resize(capacity, QUEUE_SIZE);
    }

    private static Priority priorityOf(int thread) {
        return thread == 1 ? Priority.CRITICAL : Priority.NORMAL;
    }

    @Operation
    public int queued() {
        return queue.queued();
    }

    private String passedOn(Runnable giveUp) {
        notified.set(NOBODY);
        giveUp.run();
        return "notified " + notified.get();
    }

    /** The sequential specification of a bulkhead. */
    public static class Model {
        private final Set<Integer> taken = new HashSet<>();
        private final Set<Integer> joined = new HashSet<>();
        private final Set<Integer> granted = new HashSet<>();
        private final Deque<Integer> waiting = new ArrayDeque<>();
        private int capacity = CAPACITY;

        public String takeOrRelease(int thread) {
            if (taken.remove(thread)) {
                return passOn();
            }
            return hasFreePermit() && taken.add(thread) ? "took 1" : "took 0";
        }

        public String joinOrAbandon(int thread) {
            if (joined.remove(thread)) {
                waiting.remove(thread);
                return granted.remove(thread) ? passOn() : "notified " + NOBODY;
            }
            joined.add(thread);
            if (hasFreePermit()) {
                granted.add(thread);
                return "GRANTED, evicted " + NOBODY;
            }
            boolean critical = priorityOf(thread) == Priority.CRITICAL;
            if (waiting.size() == QUEUE_SIZE && !critical) {
                return "REFUSED, evicted " + NOBODY;
            }
            int evicted = waiting.size() == QUEUE_SIZE ? waiting.removeLast() : NOBODY;
            if (critical) {
                waiting.addFirst(thread);
            } else {
                waiting.addLast(thread);
            }
            return "QUEUED, evicted " + evicted;
        }

        public String resize(boolean wide) {
            capacity = wide ? CAPACITY : CAPACITY - 1;
            return passOn();
        }

        public int queued() {
            return waiting.size();
        }

        private boolean hasFreePermit() {
            return taken.size() + granted.size() < capacity;
        }

        private String passOn() {
            if (waiting.isEmpty() || !hasFreePermit()) {
                return "notified " + NOBODY;
            }
            granted.add(waiting.element());
            return "notified " + waiting.remove();
        }
    }
}
