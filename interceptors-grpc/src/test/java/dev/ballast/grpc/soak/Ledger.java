package dev.ballast.grpc.soak;

import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/** Counts what the soak sees, and keeps the first few breaches of a promise. It holds nothing of any one call. */
final class Ledger {
    private final Map<String, LongAdder> counts = new ConcurrentHashMap<>();
    private final Queue<String> breaches = new ArrayBlockingQueue<>(10);

    void count(String what) {
        counts.computeIfAbsent(what, key -> new LongAdder()).increment();
    }

    long total(String what) {
        return counts.getOrDefault(what, new LongAdder()).sum();
    }

    void require(boolean promise, String breach) {
        if (!promise) {
            breaches.offer(breach);
        }
    }

    List<String> breaches() {
        return List.copyOf(breaches);
    }

    @Override
    public String toString() {
        return new TreeMap<>(counts).toString();
    }
}
