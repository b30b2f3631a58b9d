package dev.ballast.core.internal.pipeline;

import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.stream.Stream;

/** Where policies keep their state, so that those which an update makes go on with that of the ones before. */
public final class Memory {
    /** State that can tell how it stands, for an operator. */
    public interface Shown {
        /** Text and numbers by name, for each thing that it holds. */
        List<Map<String, Object>> show();
    }

    /** For a policy that is never replaced. */
    public static final Memory NONE = new Memory(false);

    private final boolean lasting;
    private final ConcurrentMap<List<Object>, PolicyState<?>> states = new ConcurrentHashMap<>();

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

    public List<Map<String, Object>> show(String stage) {
        return states.entrySet().stream()
                .filter(state -> state.getKey().get(0).equals(stage))
                .flatMap(state -> state.getValue().all().stream())
                .flatMap(state -> state instanceof Shown shown ? shown.show().stream() : Stream.empty())
                .sorted(Comparator.comparing(each -> String.valueOf(each.get("name"))))
                .toList();
    }
}
