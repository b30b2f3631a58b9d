package dev.ballast.core.internal.telemetry;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import io.micrometer.core.instrument.noop.NoopGauge;
import java.lang.ref.WeakReference;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ToDoubleFunction;

/**
 * One registry's gauges, each the sum of its sources. Micrometer keeps only the first gauge of a name and tags, but
 * several chains may report under them, and a {@code MeterFilter} may give many gauges the same ones.
 */
final class GaugeSums {
    /** A value must not refer to its registry, or the weak key would never be collected. */
    private static final Map<MeterRegistry, GaugeSums> BY_REGISTRY = Collections.synchronizedMap(new WeakHashMap<>());

    /** Maps a gauge's name and tags to its id after the registry's filters. */
    private final Map<String, Meter.Id> filteredIds = new ConcurrentHashMap<>();

    private final Map<Meter.Id, Sum> sums = new ConcurrentHashMap<>();

    private GaugeSums() {}

    /** Adds a weakly held source, and returns the action that removes it. Throws what the registry throws. */
    static <T> Runnable add(
            MeterRegistry registry, String name, Iterable<Tag> tags, T source, ToDoubleFunction<T> value) {
        GaugeSums gauges = of(registry);
        String unfiltered = name + tags;
        Meter.Id id = gauges.filteredIds.get(unfiltered);
        // Micrometer warns of a second registration, so register again only if the user has removed the gauge.
        if (id == null || !holds(registry, id)) {
            Gauge gauge = gauges.register(registry, name, tags);
            id = gauge.getId();
            gauges.filteredIds.put(unfiltered, id);
            if (registry instanceof CompositeMeterRegistry composite && !(gauge instanceof NoopGauge)) {
                addToMembers(composite, id, gauges.sum(id));
            }
        }
        Part<T> part = new Part<>(unfiltered, new WeakReference<>(source), value);
        Set<Part<?>> parts = gauges.sum(id).parts;
        parts.add(part);
        return () -> parts.remove(part);
    }

    private static GaugeSums of(MeterRegistry registry) {
        return BY_REGISTRY.computeIfAbsent(registry, same -> new GaugeSums());
    }

    private static boolean holds(MeterRegistry registry, Meter.Id id) {
        return registry.find(id.getName()).tags(id.getTags()).gauge() != null;
    }

    private Sum sum(Meter.Id id) {
        return sums.computeIfAbsent(id, same -> new Sum());
    }

    /** The filtered id is known only after registration, so the gauge is linked to its sum afterwards. */
    private Gauge register(MeterRegistry registry, String name, Iterable<Tag> tags) {
        Sum reading = new Sum();
        Gauge gauge = Gauge.builder(name, reading, Sum::read)
                .tags(tags)
                .strongReference(true)
                .register(registry);
        reading.sums.add(sum(gauge.getId()));
        return gauge;
    }

    /** A composite's members have their own filters, which may merge gauges again. So each member gets its own sum. */
    private static void addToMembers(CompositeMeterRegistry composite, Meter.Id id, Sum sum) {
        for (MeterRegistry member : composite.getRegistries()) {
            if (member instanceof CompositeMeterRegistry nested) {
                addToMembers(nested, id, sum);
            } else {
                member.removeByPreFilterId(id);
                GaugeSums gauges = of(member);
                gauges.sum(gauges.register(member, id.getName(), id.getTags()).getId())
                        .sums
                        .add(sum);
            }
        }
    }

    private static final class Sum {
        final Set<Part<?>> parts = ConcurrentHashMap.newKeySet();
        final Set<Sum> sums = ConcurrentHashMap.newKeySet();

        /** A source counts once for each of its gauges, also where it reaches a registry through several composites. */
        double read() {
            Map<List<Object>, Double> values = new HashMap<>();
            readInto(values);
            return values.values().stream().mapToDouble(Double::doubleValue).sum();
        }

        private void readInto(Map<List<Object>, Double> values) {
            parts.removeIf(part -> !part.readInto(values));
            sums.forEach(sum -> sum.readInto(values));
        }
    }

    /** {@code gauge} is the name and tags before any filter. */
    private record Part<T>(String gauge, WeakReference<T> source, ToDoubleFunction<T> value) {
        /** False if the source is gone. */
        boolean readInto(Map<List<Object>, Double> values) {
            T held = source.get();
            if (held != null) {
                values.put(List.of(gauge, held), value.applyAsDouble(held));
            }
            return held != null;
        }
    }
}
