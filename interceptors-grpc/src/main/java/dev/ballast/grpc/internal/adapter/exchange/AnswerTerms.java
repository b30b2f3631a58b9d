package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.CallOptions;
import java.util.List;
import java.util.Map;

/** A call's message size limits, and its custom options. */
public record AnswerTerms(List<?> limits, Map<CallOptions.Key<?>, Object> custom) {
    static final AnswerTerms NONE = new AnswerTerms(List.of(), Map.of());
}
