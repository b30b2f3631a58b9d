package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.CallOptions;
import java.util.List;
import java.util.Map;

/** The call options that can change a successful response: the message size limits, and all custom options. */
public record ResponseVariant(List<?> limits, Map<CallOptions.Key<?>, Object> custom) {
    static final ResponseVariant NONE = new ResponseVariant(List.of(), Map.of());
}
