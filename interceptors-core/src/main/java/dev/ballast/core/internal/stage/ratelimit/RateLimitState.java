package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.GaugeSet;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The state of one side's rate limit that survives updates: its counts and its link to the store. */
public final class RateLimitState implements StateRegistry.Inspectable {
    public final Limiters limiters;

    private final Environment time;
    private final GaugeSet gauges = new GaugeSet();
    private volatile @Nullable StoreLink link;

    public RateLimitState(Environment time) {
        this.time = time;
        this.limiters = new Limiters(time);
    }

    /** Returns the link, or null without a store. The link and its leases are kept while the config is unchanged. */
    public synchronized @Nullable StoreLink link(StoreLink.@Nullable Config config, Telemetry telemetry) {
        if (config == null) {
            retire();
            return null;
        }
        StoreLink current = link;
        if (current == null || !current.config.equals(config)) {
            link = new StoreLink(config, time);
        }
        gauges.addTo(
                telemetry,
                () -> List.of(telemetry.gauge("ballast.ratelimit.store.down", this, it -> it.isStoreDown() ? 1 : 0)));
        return link;
    }

    private boolean isStoreDown() {
        StoreLink current = link;
        return current != null && current.isDown();
    }

    @Override
    public List<Map<String, Object>> inspect() {
        return List.of();
    }

    @Override
    public synchronized void retire() {
        link = null;
        gauges.remove();
    }
}
