package dev.ballast.grpc.internal.adapter.exchange;

import io.opentelemetry.api.common.Attributes;
import io.opentelemetry.api.trace.Span;
import io.opentelemetry.api.trace.SpanContext;
import io.opentelemetry.context.Context;

/** Records a call's waits on its span. It is a separate class because OpenTelemetry's span API is a separate jar. */
final class SpanEvents {
    private SpanEvents() {}

    static boolean inOneTrace(Context first, Context second) {
        SpanContext span = Span.fromContext(first).getSpanContext();
        return span.isValid()
                && span.getTraceId()
                        .equals(Span.fromContext(second).getSpanContext().getTraceId());
    }

    static void waited(Context context, String event, long nanos) {
        Span span = Span.fromContext(context);
        if (span.isRecording()) {
            span.addEvent(
                    event, Attributes.builder().put(event + "_ms", nanos / 1e6).build());
        }
    }

    static void backedOff(Context context, long nanos, String failure, int attempt) {
        Span span = Span.fromContext(context);
        if (span.isRecording()) {
            span.addEvent(
                    "ballast.backoff",
                    Attributes.builder()
                            .put("ballast.backoff_ms", nanos / 1e6)
                            .put("ballast.attempt", attempt)
                            .put("ballast.code", failure)
                            .build());
        }
    }
}
