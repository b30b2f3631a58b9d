package dev.ballast.spring;

import dev.ballast.core.TimeoutOptions;
import io.grpc.CallOptions;
import io.grpc.MethodDescriptor;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Applies the timeouts of {@code spring.grpc.client.channel.<name>.service-config} before the chain runs. grpc-java
 * applies them only inside the chain, where the chain's default timeout would already have cut a longer one short.
 */
final class ServiceConfigTimeouts {
    private static final Duration DEFAULT_TIMEOUT =
            TimeoutOptions.builder().build().duration();

    /** Keyed by {@code Service/Method}, {@code Service/} or {@code /}. The most specific match applies. */
    private final Map<String, Duration> timeouts = new HashMap<>();

    /** Skips malformed entries, since grpc-java rejects such a config when it builds the channel. */
    ServiceConfigTimeouts(@Nullable Object serviceConfig) {
        for (Map<?, ?> config : objects(serviceConfig, "methodConfig")) {
            Duration timeout = config.get("timeout") instanceof String text && text.matches("\\d{1,9}(\\.\\d{1,9})?s")
                    ? Duration.parse("PT" + text)
                    : Duration.ZERO;
            for (Map<?, ?> name : objects(config, "name")) {
                timeouts.put(
                        Objects.toString(name.get("service"), "") + "/" + Objects.toString(name.get("method"), ""),
                        timeout);
            }
        }
    }

    private static List<? extends Map<?, ?>> objects(@Nullable Object json, String field) {
        return json instanceof Map<?, ?> object && object.get(field) instanceof List<?> items
                ? items.stream()
                        .filter(Map.class::isInstance)
                        .map(item -> (Map<?, ?>) item)
                        .toList()
                : List.of();
    }

    /** Sets the method's timeout on a call without a deadline, if it is longer than the chain's default. */
    CallOptions applyTo(CallOptions options, MethodDescriptor<?, ?> method) {
        if (timeouts.isEmpty() || options.getDeadline() != null) {
            return options;
        }
        Duration timeout = timeouts.getOrDefault(
                method.getFullMethodName(),
                timeouts.getOrDefault(method.getServiceName() + "/", timeouts.getOrDefault("/", Duration.ZERO)));
        return timeout.compareTo(DEFAULT_TIMEOUT) > 0
                ? options.withDeadlineAfter(timeout.toNanos(), TimeUnit.NANOSECONDS)
                : options;
    }
}
