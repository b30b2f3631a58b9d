package dev.ballast.core.internal.state;

import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import java.util.Collection;
import java.util.Collections;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Supplier;

/** A policy's state for each side or method. It is bounded because {@link MethodInfo#label()} is. */
public final class PolicyState<T> {
    private final ConcurrentMap<String, T> states = new ConcurrentHashMap<>();

    public T forSide(Plan plan, Supplier<T> create) {
        return states.computeIfAbsent(plan.method().side().name(), key -> create.get());
    }

    public T forMethod(Plan plan, Supplier<T> create) {
        return states.computeIfAbsent(plan.method().side() + " " + plan.method().label(), key -> create.get());
    }

    public Collection<T> all() {
        return Collections.unmodifiableCollection(states.values());
    }
}
