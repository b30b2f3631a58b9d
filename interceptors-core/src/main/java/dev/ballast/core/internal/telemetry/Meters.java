package dev.ballast.core.internal.telemetry;

import dev.ballast.core.ObservedOptions;
import dev.ballast.core.Side;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Only this class and {@link GaugeSums} use Micrometer. If a registry refuses a meter, calls go on without it. */
final class Meters {
    private static final Logger log = LoggerFactory.getLogger(Meters.class);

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

    /** The type is not {@link Tags}, because the compiler would then pick an overload that Micrometer 1.15 lacks. */
    private Iterable<Tag> tags(String method, String... more) {
        return common.and("method", method).and(more);
    }

    <T> Runnable gauge(String name, T source, ToDoubleFunction<T> value, String... tags) {
        return register(name, () -> GaugeSums.add(registry, name, common.and(tags), source, value), () -> {});
    }

    private static <T> T register(String name, Supplier<T> meter, T otherwise) {
        try {
            return meter.get();
        } catch (RuntimeException e) {
            log.warn("The registry refused the meter {}", name, e);
            return otherwise;
        }
    }
}
