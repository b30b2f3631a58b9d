package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.GaugeSet;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What one side of a rate limit keeps through updates: its counts, and its link to the store. */
public final class RateLimitState implements StateRegistry.Inspectable {
    public final Limiters limiters;

    private final Environment time;
    private final GaugeSet gauges = new GaugeSet();
    private volatile @Nullable StoreLink link;

    public RateLimitState(Environment time) {
        this.time = time;
        this.limiters = new Limiters(time);
    }

    /** The link for these terms, or null for none. It stays the same, with its leases, as long as the terms do. */
    public synchronized @Nullable StoreLink link(StoreLink.@Nullable Terms terms, Telemetry telemetry) {
        if (terms == null) {
            retire();
            return null;
        }
        StoreLink known = link;
        if (known == null || !known.terms.equals(terms)) {
            link = new StoreLink(terms, time);
        }
        gauges.addTo(
                telemetry,
                () -> List.of(telemetry.gauge("ballast.ratelimit.store.down", this, it -> it.isStoreDown() ? 1 : 0)));
        return link;
    }

    private boolean isStoreDown() {
        StoreLink known = link;
        return known != null && known.isDown();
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
