package dev.ballast.grpc.internal.stage.cache;

import dev.ballast.core.internal.text.LogText;
import io.grpc.CallOptions;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Warns once about a custom call option, such as a request id, that prevents all cache hits. It looks at misses that
 * equal a recent call except for their options, and counts each option's distinct values. A hit resets the count. Only
 * hashes are kept.
 */
final class CallOptionMissDetector {
    /** The warning threshold: more than the few tenants that a client may start with, but reached in a short test. */
    static final int MIN_DISTINCT_VALUES = 32;

    /** A small table is enough, because a call that is repeated often is still found in it. */
    private static final int MAX_RECENT_CALLS = 1024;

    /** Bounds memory. Only a program that generates option names has this many. */
    private static final int MAX_OPTIONS = 64;

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.cache");

    private record RecentCall(long hash, long atNanos) {}

    private final long entryLifetimeNanos;

    /**
     * Keyed by option name, because an application that creates a new {@code CallOptions.Key} for each call gets no
     * hits either. The sets are guarded by this.
     */
    private final Map<String, Set<Integer>> valuesSinceHit = new ConcurrentHashMap<>();

    private final RecentCall[] recentCalls = new RecentCall[MAX_RECENT_CALLS];
    private final AtomicBoolean warned = new AtomicBoolean();

    CallOptionMissDetector(long entryLifetimeNanos) {
        this.entryLifetimeNanos = entryLifetimeNanos;
    }

    void recordHit(CacheStore.Key key) {
        if (!valuesSinceHit.isEmpty()) {
            key.caller().options().keySet().forEach(option -> valuesSinceHit.remove(option.toString()));
        }
    }

    void recordMiss(CacheStore.Key key, long now) {
        Map<CallOptions.Key<?>, Object> options = key.caller().options();
        if (options.isEmpty() || warned.get() || !repeatsRecentCall(key.hashWithoutOptions(), now)) {
            return;
        }
        Set<String> culprits = new TreeSet<>();
        for (Map.Entry<CallOptions.Key<?>, Object> option : options.entrySet()) {
            String name = option.getKey().toString();
            if (countDistinctValues(name, option.hashCode()) >= MIN_DISTINCT_VALUES) {
                culprits.add(name);
            }
        }
        if (!culprits.isEmpty() && !warned.getAndSet(true)) {
            valuesSinceHit.clear();
            log.warn(
                    "Repeated calls of {} miss the cache because they differ in the call options {}, which have had {}"
                            + " values and no hit. Name them in ignoreCallOptions if they do not change the answer,"
                            + " as with a request id.",
                    key.query().method(),
                    LogText.of(culprits),
                    MIN_DISTINCT_VALUES);
        }
    }

    private synchronized boolean repeatsRecentCall(long hash, long now) {
        int slot = Math.floorMod(hash, MAX_RECENT_CALLS);
        RecentCall earlier = recentCalls[slot];
        recentCalls[slot] = new RecentCall(hash, now);
        return earlier != null && earlier.hash() == hash && now - earlier.atNanos() < entryLifetimeNanos;
    }

    private synchronized int countDistinctValues(String name, int valueHash) {
        if (valuesSinceHit.size() >= MAX_OPTIONS && !valuesSinceHit.containsKey(name)) {
            valuesSinceHit.clear();
        }
        Set<Integer> values = valuesSinceHit.computeIfAbsent(name, same -> new HashSet<>());
        values.add(valueHash);
        return values.size();
    }
}
