package dev.ballast.grpc.internal.adapter.exchange;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;

/** Compares and merges maps of thread-local values, such as the MDC. */
final class ValueMaps {
    private ValueMaps() {}

    /** A copy of {@code values}, with what was set or removed between {@code before} and {@code after}. */
    static <K, V> Map<K, V> changed(Map<K, V> values, Map<K, V> before, Map<K, V> after) {
        Map<K, V> changed = new HashMap<>(values);
        before.keySet().stream().filter(key -> !after.containsKey(key)).forEach(changed::remove);
        after.forEach((key, value) -> {
            if (!Objects.equals(value, before.get(key))) {
                changed.put(key, value);
            }
        });
        return changed;
    }

    /**
     * Compares values by identity. {@link ForeignThread} relies on a thread getting back the same objects that it had.
     */
    static <K, V> boolean areIdentical(Map<K, V> first, Map<K, V> second) {
        for (Map.Entry<K, V> entry : first.entrySet()) {
            if (entry.getValue() != second.get(entry.getKey()) || !second.containsKey(entry.getKey())) {
                return false;
            }
        }
        return first.size() == second.size();
    }

    /** Whether some key has different values in the two. */
    static <K, V> boolean contradict(Map<K, V> first, Map<K, V> second) {
        return first.entrySet().stream()
                .anyMatch(entry -> second.containsKey(entry.getKey())
                        && !Objects.equals(entry.getValue(), second.get(entry.getKey())));
    }
}
