package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.grpc.internal.library.Library;
import io.opentelemetry.context.Context;
import io.opentelemetry.context.Scope;
import org.jspecify.annotations.Nullable;

/** Wraps OpenTelemetry's context, so that other classes load without that optional library. */
public final class TraceContext {
    private static final boolean AVAILABLE = isAvailable();

    private static final boolean HAS_SPANS =
            AVAILABLE && Library.hasMethod("io.opentelemetry.api.trace.Span", "isRecording");

    private final Context context;

    private TraceContext(Context context) {
        this.context = context;
    }

    /** Reads this thread's context. Returns {@code known} if it is the same, and null without OpenTelemetry. */
    static @Nullable TraceContext current(@Nullable TraceContext known) {
        if (!AVAILABLE) {
            return null;
        }
        Context now = Context.current();
        return known != null && known.context.equals(now) ? known : new TraceContext(now);
    }

    static @Nullable TraceContext root() {
        return AVAILABLE ? new TraceContext(Context.root()) : null;
    }

    void queued(long nanos) {
        if (HAS_SPANS && !isRoot()) {
            SpanEvents.waited(context, "ballast.queued", nanos);
        }
    }

    void backedOff(long nanos, String failure, int attempt) {
        if (HAS_SPANS && !isRoot()) {
            SpanEvents.backedOff(context, nanos, failure, attempt);
        }
    }

    void hedged(long nanos) {
        if (HAS_SPANS && !isRoot()) {
            SpanEvents.waited(context, "ballast.hedge", nanos);
        }
    }

    /** By {@code equals}, since OpenTelemetry's Java agent gives a new wrapper of one context each time. */
    boolean isSameAs(@Nullable TraceContext other) {
        return other != null && context.equals(other.context);
    }

    /** True if both contexts are set, and do not belong to the same trace. */
    boolean contradicts(TraceContext other) {
        return !isRoot()
                && !other.isRoot()
                && !isSameAs(other)
                && !(HAS_SPANS && SpanEvents.inOneTrace(context, other.context));
    }

    boolean isRoot() {
        return context == Context.root();
    }

    /** Makes this context current, and returns the action that restores the previous one. */
    @SuppressWarnings("MustBeClosedChecker")
    Runnable attach() {
        Scope scope = context.makeCurrent();
        return scope::close;
    }

    private static boolean isAvailable() {
        try {
            Class.forName("io.opentelemetry.context.Context", false, TraceContext.class.getClassLoader());
            return true;
        } catch (ClassNotFoundException absent) {
            return false;
        }
    }
}
