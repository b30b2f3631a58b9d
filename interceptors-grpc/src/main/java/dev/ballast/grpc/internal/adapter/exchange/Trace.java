package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.grpc.internal.library.Library;
import io.opentelemetry.context.Context;
import io.opentelemetry.context.Scope;
import org.jspecify.annotations.Nullable;

/** OpenTelemetry's context, which has a thread-local of its own. All use of that optional library stands here. */
public final class Trace {
    private static final boolean AVAILABLE = isAvailable();

    private static final boolean HAS_SPANS = AVAILABLE && Library.has("io.opentelemetry.api.trace.Span", "isRecording");

    private final Context context;

    private Trace(Context context) {
        this.context = context;
    }

    /** This thread's context, which is {@code known} if that still holds it. Null without OpenTelemetry. */
    static @Nullable Trace current(@Nullable Trace known) {
        if (!AVAILABLE) {
            return null;
        }
        Context now = Context.current();
        return known != null && known.context.equals(now) ? known : new Trace(now);
    }

    static @Nullable Trace root() {
        return AVAILABLE ? new Trace(Context.root()) : null;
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
    boolean isSameAs(@Nullable Trace other) {
        return other != null && context.equals(other.context);
    }

    /** Whether both hold something, and they are not spans of one trace. */
    boolean contradicts(Trace other) {
        return !isRoot()
                && !other.isRoot()
                && !isSameAs(other)
                && !(HAS_SPANS && SpanEvents.inOneTrace(context, other.context));
    }

    boolean isRoot() {
        return context == Context.root();
    }

    /** Makes this the thread's context, and gives what restores the one before. */
    @SuppressWarnings("MustBeClosedChecker")
    Runnable attach() {
        Scope scope = context.makeCurrent();
        return scope::close;
    }

    private static boolean isAvailable() {
        try {
            Class.forName("io.opentelemetry.context.Context", false, Trace.class.getClassLoader());
            return true;
        } catch (ClassNotFoundException absent) {
            return false;
        }
    }
}
