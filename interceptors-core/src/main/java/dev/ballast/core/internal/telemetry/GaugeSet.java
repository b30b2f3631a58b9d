package dev.ballast.core.internal.telemetry;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** The gauges of state that survives updates. They are registered only once in each registry that an update names. */
public final class GaugeSet {
    private final List<Object> registries = new ArrayList<>(1);
    private final List<Runnable> removals = new ArrayList<>();

    /** {@code register} returns the results of its calls to {@link Telemetry#gauge}. */
    public synchronized void addTo(Telemetry telemetry, Supplier<List<Runnable>> register) {
        Object registry = telemetry.registry();
        if (registry != null && !registries.contains(registry)) {
            registries.add(registry);
            removals.addAll(register.get());
        }
    }

    public synchronized void remove() {
        removals.forEach(Runnable::run);
        removals.clear();
        registries.clear();
    }
}
