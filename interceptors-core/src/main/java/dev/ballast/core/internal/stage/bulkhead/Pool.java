package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Memory;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.telemetry.GaugeSet;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** One set of permits, which updates keep, and whatever decides its capacity just now. */
final class Pool implements Memory.Shown {
    final PermitQueue permits = new PermitQueue(1, 0);

    private final String name;
    private final Side side;
    private final Environment time;
    private final GaugeSet gauges = new GaugeSet();
    private volatile int fixedCapacity;
    private volatile @Nullable AdaptivePool steering;

    Pool(String name, Plan plan, BulkheadOptions options) {
        this.name = name;
        this.side = plan.method().side();
        this.time = plan.environment();
        configure(options);
    }

    /** Calls that run keep their permits, and those that wait their places. One thread at a time. */
    void configure(BulkheadOptions options) {
        fixedCapacity = options.capacity();
        AdaptivePool learned = steering;
        if (!Boolean.TRUE.equals(options.adaptive())) {
            steering = null;
        } else if (learned == null) {
            steering = new AdaptivePool(this, options, time);
        } else {
            learned.bound(options);
        }
        permits.setQueueSize(options.queueSize());
        resize();
    }

    /** Null if the capacity is fixed. */
    @Nullable
    AdaptivePool steering() {
        return steering;
    }

    /** Brings the permits in line with whoever decides now, who may no longer be the one that asks. */
    void resize() {
        permits.resize(
                () -> {
                    AdaptivePool now = steering;
                    return now == null ? fixedCapacity : now.limit();
                },
                () -> {
                    AdaptivePool now = steering;
                    return now == null ? Integer.MAX_VALUE : now.room();
                });
    }

    void observe(Telemetry telemetry) {
        gauges.addTo(
                telemetry,
                () -> List.of(
                        telemetry.gauge("ballast.bulkhead.limit", permits, PermitQueue::capacity, "pool", name),
                        telemetry.gauge("ballast.bulkhead.active", permits, PermitQueue::active, "pool", name),
                        telemetry.gauge("ballast.bulkhead.queued", permits, PermitQueue::queued, "pool", name)));
    }

    @Override
    public List<Map<String, Object>> show() {
        return List.of(new TreeMap<>(Map.of(
                "name",
                name,
                "side",
                side,
                "limit",
                permits.capacity(),
                "active",
                permits.active(),
                "queued",
                permits.queued())));
    }

    @Override
    public void retire() {
        gauges.remove();
    }
}
