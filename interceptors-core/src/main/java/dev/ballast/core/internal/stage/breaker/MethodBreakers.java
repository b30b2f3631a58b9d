package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.BoundedTag;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** A method's breakers, one for each host, with the options and telemetry of the latest update. */
final class MethodBreakers implements StateRegistry.Inspectable {
    final PerHost<HostBreaker> hosts;
    private volatile CircuitBreakerOptions options;
    private volatile Telemetry telemetry;

    MethodBreakers(
            Plan plan, CircuitBreakerOptions options, Telemetry telemetry, boolean reloadable, BoundedTag hostTags) {
        this.options = options;
        this.telemetry = telemetry;
        MethodInfo method = plan.method();
        Environment time = plan.environment();
        hosts = new PerHost<>(host -> {
            // On a server the host is empty, and does not use up one of the tag's values.
            String tag = host.isEmpty() ? host : hostTags.of(host);
            String name = method.side() == Side.SERVER ? method.label() : host + "/" + method.label();
            BreakerSetup setup = new BreakerSetup(name, () -> this.options, reloadable);
            return new HostBreaker(method, tag, setup, () -> this.telemetry, time);
        });
    }

    void update(CircuitBreakerOptions newOptions, Telemetry newTelemetry) {
        options = newOptions;
        telemetry = newTelemetry;
        hosts.all().forEach(breaker -> breaker.registerMeters(newTelemetry));
    }

    @Override
    public List<Map<String, Object>> inspect() {
        return hosts.all().stream()
                .<Map<String, Object>>map(
                        breaker -> new TreeMap<>(Map.of("name", breaker.setup.name, "state", breaker.gate.state())))
                .toList();
    }

    @Override
    public void retire() {
        hosts.all().forEach(breaker -> breaker.gauges.remove());
    }
}
