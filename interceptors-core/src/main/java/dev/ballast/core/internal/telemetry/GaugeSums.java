package dev.ballast.core.internal.telemetry;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import java.lang.ref.WeakReference;
import java.util.Collections;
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
    /** No value refers to its registry, which would keep that alive. */
    private static final Map<MeterRegistry, GaugeSums> BY_REGISTRY = Collections.synchronizedMap(new WeakHashMap<>());

    /** What the filters have made of each name and tags. */
    private final Map<String, Meter.Id> filteredIds = new ConcurrentHashMap<>();

    private final Map<Meter.Id, Sum> sums = new ConcurrentHashMap<>();

    private GaugeSums() {}

    /** Adds a source, which is held weakly, and gives what takes it out again. Throws what the registry throws. */
    static <T> Runnable add(
            MeterRegistry registry, String name, Iterable<Tag> tags, T source, ToDoubleFunction<T> value) {
        GaugeSums gauges = of(registry);
        Meter.Id id = gauges.filteredIds.get(name + tags);
        // Micrometer warns of a second registration. The user may have removed the first, though.
        if (id == null || !holds(registry, id)) {
            id = gauges.register(registry, name, tags);
            gauges.filteredIds.put(name + tags, id);
            if (registry instanceof CompositeMeterRegistry composite && holds(composite, id)) {
                addToMembers(composite, id, gauges.sum(id));
            }
        }
        Part<T> part = new Part<>(new WeakReference<>(source), value);
        Set<Source> sources = gauges.sum(id).sources;
        sources.add(part);
        return () -> sources.remove(part);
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

    /** Only registering a gauge tells what the filters make of it, and so which sum it is to read. */
    private Meter.Id register(MeterRegistry registry, String name, Iterable<Tag> tags) {
        Sum reading = new Sum();
        Meter.Id id = Gauge.builder(name, reading, Sum::read)
                .tags(tags)
                .strongReference(true)
                .register(registry)
                .getId();
        reading.sources.add(sum(id));
        return id;
    }

    /** A composite's members have filters of their own, so the copy that it has given each is replaced by a sum. */
    private static void addToMembers(CompositeMeterRegistry composite, Meter.Id id, Sum sum) {
        for (MeterRegistry member : composite.getRegistries()) {
            if (member instanceof CompositeMeterRegistry nested) {
                addToMembers(nested, id, sum);
            } else {
                member.removeByPreFilterId(id);
                GaugeSums gauges = of(member);
                gauges.sum(gauges.register(member, id.getName(), id.getTags()))
                        .sources
                        .add(sum);
            }
        }
    }

    private interface Source {
        double read();

        default boolean isGone() {
            return false;
        }
    }

    private static final class Sum implements Source {
        final Set<Source> sources = ConcurrentHashMap.newKeySet();

        @Override
        public double read() {
            sources.removeIf(Source::isGone);
            return sources.stream().mapToDouble(Source::read).sum();
        }
    }

    private record Part<T>(WeakReference<T> source, ToDoubleFunction<T> value) implements Source {
        @Override
        public double read() {
            T held = source.get();
            return held == null ? 0 : value.applyAsDouble(held);
        }

        @Override
        public boolean isGone() {
            return source.get() == null;
        }
    }
}
