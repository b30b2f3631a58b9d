package dev.ballast.core.internal.state;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;

/** Keeps a chain's state, such as permits and breakers, so that it survives when an update replaces the policies. */
public final class StateRegistry {
    /** State that an operator can look at. */
    public interface Inspectable {
        /** One map of named values for each bulkhead, breaker or limit in this state. */
        List<Map<String, Object>> inspect();

        /** Removes the state's gauges, because no policy uses it now. A later update may use it again. */
        void retire();
    }

    /** Keeps nothing, for a policy that is never replaced. */
    public static final StateRegistry NONE = new StateRegistry(false);

    private final boolean reloadable;
    private final ConcurrentMap<List<Object>, PolicyState<?>> states = new ConcurrentHashMap<>();

    /** The values are stage names. Guarded by this. */
    private final Map<Inspectable, String> inUse = new HashMap<>();

    private StateRegistry(boolean reloadable) {
        this.reloadable = reloadable;
    }

    public static StateRegistry reloadable() {
        return new StateRegistry(true);
    }

    public boolean isReloadable() {
        return reloadable;
    }

    /** Finds or creates the state for a stage and key. Policies that pass equal keys share it. */
    @SuppressWarnings("unchecked") // A stage uses each key for one type.
    public <T> PolicyState<T> state(String stage, Object... key) {
        return reloadable
                ? (PolicyState<T>) states.computeIfAbsent(List.of(stage, List.of(key)), same -> new PolicyState<>())
                : new PolicyState<>();
    }

    public synchronized void markInUse(String stage, Inspectable state) {
        if (reloadable) {
            inUse.put(state, stage);
        }
    }

    /** Runs {@code installAll}, then retires each state that it did not {@link #markInUse}. */
    public synchronized void retireUnused(Runnable installAll) {
        Set<Inspectable> before = Set.copyOf(inUse.keySet());
        inUse.clear();
        installAll.run();
        before.stream().filter(state -> !inUse.containsKey(state)).forEach(Inspectable::retire);
    }

    /** What a stage's states in use report, sorted by name. */
    public synchronized List<Map<String, Object>> inspect(String stage) {
        return inUse.entrySet().stream()
                .filter(state -> state.getValue().equals(stage))
                .flatMap(state -> state.getKey().inspect().stream())
                .sorted(Comparator.comparing(each -> String.valueOf(each.get("name"))))
                .toList();
    }
}
