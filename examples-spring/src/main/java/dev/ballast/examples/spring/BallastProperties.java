package dev.ballast.examples.spring;

import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.bind.DefaultValue;

/** The chains' values from application.yaml. */
@ConfigurationProperties(prefix = "ballast", ignoreUnknownFields = false)
record BallastProperties(
        @DefaultValue Limits server, @DefaultValue Limits client) {
    record Limits(
            @DefaultValue("30s") Duration timeout,
            @DefaultValue("10") int capacity,
            @DefaultValue("10") int queueSize,
            @DefaultValue("3") int maxRetries) {

        RpcInterceptor chain(MeterRegistry meters) {
            return Interceptors.createDefaultInterceptors(o -> o.metrics(meters)
                    .timeout(t -> t.duration(timeout))
                    .bulkhead(b -> b.capacity(capacity).queueSize(queueSize))
                    .retry(r -> r.maxRetries(maxRetries).idempotentOnly(true)));
        }
    }
}
