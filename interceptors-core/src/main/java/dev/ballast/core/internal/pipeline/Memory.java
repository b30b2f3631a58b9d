package dev.ballast.core.internal.pipeline;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;

/** Where policies keep their state, so that those which an update makes go on with that of the ones before. */
public final class Memory {
    /** State that can tell how it stands, for an operator. */
    public interface Shown {
        /** Text and numbers by name, for each thing that it holds. */
        List<Map<String, Object>> show();

        /** No policy uses it any more, so its gauges must go. A later one may use it again. */
        void retire();
    }

    /** For a policy that is never replaced. */
    public static final Memory NONE = new Memory(false);

    private final boolean lasting;
    private final ConcurrentMap<List<Object>, PolicyState<?>> states = new ConcurrentHashMap<>();

    /** With the names of their stages. Guarded by this object's lock. */
    private final Map<Shown, String> inUse = new HashMap<>();

    private Memory(boolean lasting) {
        this.lasting = lasting;
    }

    public static Memory lasting() {
        return new Memory(true);
    }

    public boolean isLasting() {
        return lasting;
    }

    /** The state under a stage's name, and whatever else tells its states apart. */
    @SuppressWarnings("unchecked") // A stage uses each key for one type.
    public <T> PolicyState<T> state(String stage, Object... key) {
        return lasting
                ? (PolicyState<T>) states.computeIfAbsent(List.of(stage, List.of(key)), same -> new PolicyState<>())
                : new PolicyState<>();
    }

    public synchronized void uses(String stage, Shown state) {
        if (lasting) {
            inUse.put(state, stage);
        }
    }

    /** Retires what is not used again while {@code installAll} runs. */
    public synchronized void renew(Runnable installAll) {
        Set<Shown> before = Set.copyOf(inUse.keySet());
        inUse.clear();
        installAll.run();
        before.stream().filter(state -> !inUse.containsKey(state)).forEach(Shown::retire);
    }

    public synchronized List<Map<String, Object>> show(String stage) {
        return inUse.entrySet().stream()
                .filter(state -> state.getValue().equals(stage))
                .flatMap(state -> state.getKey().show().stream())
                .sorted(Comparator.comparing(each -> String.valueOf(each.get("name"))))
                .toList();
    }
}
