package dev.ballast.core.internal.telemetry;

import dev.ballast.core.ObservedOptions;
import dev.ballast.core.Side;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import java.lang.ref.WeakReference;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.WeakHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** All use of Micrometer. A registry that refuses a meter costs that meter, never a call. */
final class Meters {
    private static final Logger log = LoggerFactory.getLogger(Meters.class);

    /** Micrometer keeps only the first gauge of a name and tags, but several chains may report under them. */
    private static final Map<MeterRegistry, Map<String, Sum>> GAUGES = new WeakHashMap<>();

    private final MeterRegistry registry;
    private final Tags common;

    Meters(ObservedOptions options, Side side, List<String> chainTags) {
        this.registry = Objects.requireNonNull(options.metrics());
        this.common = Tags.of("side", side.name().toLowerCase(Locale.ROOT)).and(chainTags.toArray(String[]::new));
    }

    Object registry() {
        return registry;
    }

    Runnable counter(String name, String method, String... tags) {
        return register(name, () -> registry.counter(name, tags(method, tags))::increment, () -> {});
    }

    LongConsumer timer(String name, String method, String... tags) {
        return register(
                name,
                () -> {
                    var timer = registry.timer(name, tags(method, tags));
                    return nanos -> timer.record(nanos, TimeUnit.NANOSECONDS);
                },
                nanos -> {});
    }

    /** Not as {@link Tags}, for which the compiler would pick an overload that Micrometer 1.15 lacks. */
    private Iterable<Tag> tags(String method, String... more) {
        return common.and("method", method).and(more);
    }

    <T> Runnable gauge(String name, T source, ToDoubleFunction<T> value, String... tags) {
        Iterable<Tag> all = common.and(tags);
        Sum sum;
        boolean known;
        synchronized (GAUGES) {
            Map<String, Sum> sums = GAUGES.computeIfAbsent(registry, key -> new HashMap<>());
            known = sums.containsKey(name + all);
            sum = sums.computeIfAbsent(name + all, key -> new Sum());
        }
        Part<T> part = new Part<>(new WeakReference<>(source), value);
        sum.parts.add(part);
        // Micrometer warns of a second registration. The user may have removed the first, though.
        if (!known || registry.find(name).tags(all).gauge() == null) {
            register(name, () -> Gauge.builder(name, sum, Sum::total).tags(all).register(registry), sum);
        }
        return () -> sum.parts.remove(part);
    }

    private static <T> T register(String name, Supplier<T> meter, T otherwise) {
        try {
            return meter.get();
        } catch (RuntimeException e) {
            log.warn("The registry refused the meter {}", name, e);
            return otherwise;
        }
    }

    private static final class Sum {
        final List<Part<?>> parts = new CopyOnWriteArrayList<>();

        double total() {
            parts.removeIf(part -> part.source().get() == null);
            return parts.stream().mapToDouble(Part::read).sum();
        }
    }

    private record Part<T>(WeakReference<T> source, ToDoubleFunction<T> value) {
        double read() {
            T held = source.get();
            return held == null ? 0 : value.applyAsDouble(held);
        }
    }
}
