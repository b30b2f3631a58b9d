package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.UnaryOperator;

/** A method's breakers, one for each server that it calls, with the options and telemetry that hold just now. */
final class MethodBreakers implements StateRegistry.Inspectable {
    final PerHost<HostBreaker> hosts;
    private volatile CircuitBreakerOptions options;
    private volatile Telemetry telemetry;

    /** {@code hostTags} gives a host's name in meters. */
    MethodBreakers(
            Plan plan,
            CircuitBreakerOptions options,
            Telemetry telemetry,
            boolean updatable,
            UnaryOperator<String> hostTags) {
        this.options = options;
        this.telemetry = telemetry;
        MethodInfo method = plan.method();
        Environment time = plan.environment();
        hosts = new PerHost<>(host -> new HostBreaker(method, host, hostTags.apply(host), this, updatable, time));
    }

    void update(CircuitBreakerOptions newOptions, Telemetry newTelemetry) {
        options = newOptions;
        telemetry = newTelemetry;
        hosts.all().forEach(breaker -> breaker.observe(newTelemetry));
    }

    CircuitBreakerOptions options() {
        return options;
    }

    Telemetry telemetry() {
        return telemetry;
    }

    @Override
    public List<Map<String, Object>> inspect() {
        return hosts.all().stream()
                .<Map<String, Object>>map(
                        breaker -> new TreeMap<>(Map.of("name", breaker.name, "state", breaker.gate.state())))
                .toList();
    }

    @Override
    public void retire() {
        hosts.all().forEach(breaker -> breaker.gauges.remove());
    }
}
