package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.CallOptions;
import java.util.List;
import java.util.Map;

/** A call's message size limits, and its custom options. */
public record AnswerOptions(List<?> limits, Map<CallOptions.Key<?>, Object> custom) {
    static final AnswerOptions NONE = new AnswerOptions(List.of(), Map.of());
}
