package dev.ballast.grpc.races;

import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;

/** A chain's counters, as its meters show them. */
public record Gauges(MeterRegistry registry) {
    public Gauges() {
        this(new SimpleMeterRegistry());
    }

    public int permitsOut() {
        return sum("ballast.bulkhead.active");
    }

    public int waiters() {
        return sum("ballast.bulkhead.queued");
    }

    private int sum(String name) {
        return (int)
                registry.find(name).gauges().stream().mapToDouble(Gauge::value).sum();
    }
}
