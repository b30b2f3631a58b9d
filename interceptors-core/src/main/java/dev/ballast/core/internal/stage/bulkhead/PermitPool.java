package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.GaugeSet;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** One bulkhead's permits, and its adaptive limit if it has one. Both survive updates of the chain. */
final class PermitPool implements StateRegistry.Inspectable {
    final PermitQueue permits = new PermitQueue(1, 0);

    final CallerUsage usage;

    private final String name;
    private final Side side;
    private final Environment time;
    private final GaugeSet gauges = new GaugeSet();
    private volatile @Nullable AdaptiveLimit adaptive;

    PermitPool(String name, Plan plan, BulkheadOptions options) {
        this.name = name;
        this.side = plan.method().side();
        this.time = plan.environment();
        this.usage = new CallerUsage(time);
        configure(options);
    }

    /** Applies options. Calls in flight keep their permits, and waiters their places. Not for concurrent use. */
    void configure(BulkheadOptions options) {
        AdaptiveLimit limit = adaptive;
        if (!Boolean.TRUE.equals(options.adaptive())) {
            limit = null;
        } else if (limit == null) {
            limit = new AdaptiveLimit(this, options, new DecisionLog(name, side), time);
        } else {
            limit.configure(options);
        }
        adaptive = limit;
        permits.resize(options.capacity(), options.queueSize());
        applyLimits();
        if (limit != null) {
            limit.decisionLog.resetLimit(permits.limit());
        }
    }

    /** Returns null for a fixed bulkhead. */
    @Nullable
    AdaptiveLimit adaptive() {
        return adaptive;
    }

    /** Applies the latest limits. They are read from {@link #adaptive}, which an update may just have replaced. */
    void applyLimits() {
        permits.applyLimits(() -> {
            AdaptiveLimit current = adaptive;
            return current == null ? AdmissionLimits.NONE : current.lastReview().limits();
        });
    }

    void observe(Telemetry telemetry) {
        gauges.addTo(
                telemetry,
                () -> List.of(
                        telemetry.gauge("ballast.bulkhead.limit", permits, PermitQueue::limit, "pool", name),
                        telemetry.gauge("ballast.bulkhead.active", permits, PermitQueue::active, "pool", name),
                        telemetry.gauge("ballast.bulkhead.queued", permits, PermitQueue::queued, "pool", name)));
    }

    @Override
    public List<Map<String, Object>> inspect() {
        Map<String, Object> values = new TreeMap<>(Map.of("name", name, "side", side));
        values.putAll(Map.of("limit", permits.limit(), "active", permits.active(), "queued", permits.queued()));
        AdaptiveLimit current = adaptive;
        if (current != null) {
            values.putAll(current.decisionLog.status());
        }
        return List.of(values);
    }

    @Override
    public void retire() {
        gauges.remove();
    }
}
