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

/** One set of permits, which updates keep, and the adaptive limit on them if there is one. */
final class Pool implements StateRegistry.Inspectable {
    final PermitQueue permits = new PermitQueue(1, 0);

    final CallerUsage usage;

    private final String name;
    private final Side side;
    private final Environment time;
    private final GaugeSet gauges = new GaugeSet();
    private volatile @Nullable AdaptiveLimit adaptive;

    Pool(String name, Plan plan, BulkheadOptions options) {
        this.name = name;
        this.side = plan.method().side();
        this.time = plan.environment();
        this.usage = new CallerUsage(time);
        configure(options);
    }

    /** Calls that run keep their permits, and those that wait their places. One thread at a time. */
    void configure(BulkheadOptions options) {
        AdaptiveLimit learned = adaptive;
        if (!Boolean.TRUE.equals(options.adaptive())) {
            learned = null;
        } else if (learned == null) {
            learned = new AdaptiveLimit(this, options, new DecisionLog(name, side), time);
        } else {
            learned.configure(options);
        }
        adaptive = learned;
        permits.resize(options.capacity(), options.queueSize());
        restrict();
        if (learned != null) {
            learned.decisions.limitWasSet(permits.limit());
        }
    }

    /** Null if the bulkhead is fixed. */
    @Nullable
    AdaptiveLimit adaptive() {
        return adaptive;
    }

    /** Brings the permits in line with whoever decides now, who may no longer be the one that asks. */
    void restrict() {
        permits.restrict(() -> {
            AdaptiveLimit now = adaptive;
            return now == null ? Restriction.NONE : now.verdict().restriction();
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
        Map<String, Object> shown = new TreeMap<>(Map.of("name", name, "side", side));
        shown.putAll(Map.of("limit", permits.limit(), "active", permits.active(), "queued", permits.queued()));
        AdaptiveLimit now = adaptive;
        if (now != null) {
            shown.putAll(now.decisions.show());
        }
        return List.of(shown);
    }

    @Override
    public void retire() {
        gauges.remove();
    }
}
