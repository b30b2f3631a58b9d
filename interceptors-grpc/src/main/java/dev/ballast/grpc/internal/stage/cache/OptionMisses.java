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
 * Warns once of a custom call option, such as a request id, that keeps the cache from ever having a hit. It counts an
 * option's values over the misses that repeat a recent call in all but its options, and starts again at each hit. It
 * keeps hashes only.
 */
final class OptionMisses {
    /** More than the few tenants that one client may start with, and few enough to show in a short trial. */
    static final int DISTINCT_VALUES = 32;

    /** The recent calls that are remembered. One that is repeated often is found in a small table too. */
    private static final int RECENT_CALLS = 1024;

    /** No program has so many options, unless it makes up their names. */
    private static final int MOST_OPTIONS = 64;

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.cache");

    private record Recent(long hash, long at) {}

    private final long reusableFor;

    /** By the option's name, since a key that is created for each call ends all hits too. The sets are guarded by this. */
    private final Map<String, Set<Integer>> valuesSinceHit = new ConcurrentHashMap<>();

    private final Recent[] recent = new Recent[RECENT_CALLS];
    private final AtomicBoolean warned = new AtomicBoolean();

    /** {@code reusableFor} is the nanoseconds for which an entry is served. */
    OptionMisses(long reusableFor) {
        this.reusableFor = reusableFor;
    }

    void hit(Store.Key key) {
        if (!valuesSinceHit.isEmpty()) {
            key.caller().options().keySet().forEach(option -> valuesSinceHit.remove(option.toString()));
        }
    }

    void missed(Store.Key key, long now) {
        Map<CallOptions.Key<?>, Object> options = key.caller().options();
        if (options.isEmpty() || warned.get() || !repeats(key.hashWithoutOptions(), now)) {
            return;
        }
        Set<String> culprits = new TreeSet<>();
        for (Map.Entry<CallOptions.Key<?>, Object> option : options.entrySet()) {
            String name = option.getKey().toString();
            if (count(name, option.hashCode()) >= DISTINCT_VALUES) {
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
                    DISTINCT_VALUES);
        }
    }

    private synchronized boolean repeats(long hash, long now) {
        int slot = Math.floorMod(hash, RECENT_CALLS);
        Recent earlier = recent[slot];
        recent[slot] = new Recent(hash, now);
        return earlier != null && earlier.hash() == hash && now - earlier.at() < reusableFor;
    }

    private synchronized int count(String name, int valueHash) {
        if (valuesSinceHit.size() >= MOST_OPTIONS && !valuesSinceHit.containsKey(name)) {
            valuesSinceHit.clear();
        }
        Set<Integer> values = valuesSinceHit.computeIfAbsent(name, same -> new HashSet<>());
        values.add(valueHash);
        return values.size();
    }
}
