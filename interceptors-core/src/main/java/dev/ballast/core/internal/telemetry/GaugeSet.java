package dev.ballast.core.internal.telemetry;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Gauges of state that outlives updates. Each registry that an update names gets them once. */
public final class GaugeSet {
    private final List<Object> registries = new ArrayList<>(1);
    private final List<Runnable> removals = new ArrayList<>();

    /** {@code register} gives what {@link Telemetry#gauge} gave. */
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
