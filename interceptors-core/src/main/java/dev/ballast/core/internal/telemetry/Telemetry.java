package dev.ballast.core.internal.telemetry;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.ObservedOptions;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.text.LogText;
import io.grpc.Status;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One stage's meters and events for one method. Stages fetch their meters once, when they are installed. */
public final class Telemetry {
    private static final Logger log = LoggerFactory.getLogger(Telemetry.class);

    private final @Nullable Meters meters;
    private final @Nullable Consumer<? super ChainEvent> listener;
    private final MethodInfo method;

    /** The stage's own registry and listener win over those of its chain. */
    public Telemetry(Plan plan, ObservedOptions own) {
        ObservedOptions chain = plan.chainOptions();
        ObservedOptions metered = own.metrics() != null || chain == null ? own : chain;
        meters = metered.metrics() == null
                ? null
                : new Meters(metered, plan.method().side(), plan.meterTags());
        listener = own.onEvent() != null || chain == null ? own.onEvent() : chain.onEvent();
        method = plan.method();
    }

    /** The registry, untyped since Micrometer is optional; null if there is none. */
    public @Nullable Object registry() {
        return meters == null ? null : meters.registry();
    }

    public boolean metered() {
        return meters != null;
    }

    /** A counter with the tags {@code side} and {@code method}. {@code tags} holds further names and values in turn. */
    public Runnable counter(String name, String... tags) {
        return meters == null ? () -> {} : meters.counter(name, method.label(), tags);
    }

    /** Reports each status with which a stage refuses a call: to a {@link #counter}, and to the listener as an event. */
    public Consumer<Status> refusals(String stage, String counterName, String... tags) {
        Runnable counter = counter(counterName, tags);
        return status -> {
            counter.run();
            emit(() -> new ChainEvent.Refusal(method.side(), method.name(), stage, status));
        };
    }

    /** A timer of nanoseconds, tagged like a counter. */
    public LongConsumer timer(String name, String... tags) {
        return meters == null ? nanos -> {} : meters.timer(name, method.label(), tags);
    }

    /**
     * Registers a gauge with the tag {@code side} and the given ones, and returns the action that removes it. The
     * source is held weakly. Sources with the same tags add up.
     */
    public <T> Runnable gauge(String name, T source, ToDoubleFunction<T> value, String... tags) {
        return meters == null ? () -> {} : meters.gauge(name, source, value, tags);
    }

    /** Sends an event to the user's listener, if there is one. What the listener throws is logged. */
    public void emit(Supplier<ChainEvent> event) {
        if (listener != null) {
            try {
                listener.accept(event.get());
            } catch (Throwable e) {
                log.warn("The onEvent listener threw", LogText.throwable(e));
            }
        }
    }
}
