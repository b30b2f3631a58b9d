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
 * The timeouts of a channel's service config, as {@code spring.grpc.client.channel.<name>.service-config} gives them.
 * grpc-java makes a deadline of one only inside the chain, whose default timeout would have cut a long one short by then.
 */
final class ServiceConfigTimeouts {
    private static final Duration CHAINS_DEFAULT =
            TimeoutOptions.builder().build().duration();

    /** By {@code Service/Method}, {@code Service/} or {@code /}, the first of which that exists holds for a method. */
    private final Map<String, Duration> timeouts = new HashMap<>();

    /** grpc-java refuses a malformed config as it builds the channel, so this only passes over what it cannot read. */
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

    /** Gives a call without a deadline that of its method, if the chain's default would end the call sooner. */
    CallOptions applyTo(CallOptions options, MethodDescriptor<?, ?> method) {
        if (timeouts.isEmpty() || options.getDeadline() != null) {
            return options;
        }
        Duration timeout = timeouts.getOrDefault(
                method.getFullMethodName(),
                timeouts.getOrDefault(method.getServiceName() + "/", timeouts.getOrDefault("/", Duration.ZERO)));
        return timeout.compareTo(CHAINS_DEFAULT) > 0
                ? options.withDeadlineAfter(timeout.toNanos(), TimeUnit.NANOSECONDS)
                : options;
    }
}
