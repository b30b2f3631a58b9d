package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Ambient;
import dev.ballast.core.internal.pipeline.Call;
import io.grpc.Context;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.MDC;

/** The gRPC context, the MDC, the trace and the host's request context of a call. */
public record CallAmbient(
        Context context,
        Map<String, String> mdc,
        @Nullable Trace trace,
        @Nullable Ambient host) implements Ambient {

    public static CallAmbient capture(@Nullable Ambient host) {
        return new CallAmbient(Context.current(), currentMdc(), Trace.current(null), host);
    }

    public static CallAmbient of(Call call) {
        return (CallAmbient) call.ambient();
    }

    /** With what this thread has now, since outer interceptors may set more as they see the request. */
    public CallAmbient refreshed() {
        Context contextNow = Context.current();
        Trace traceNow = Trace.current(trace);
        boolean same = contextNow == context && traceNow == trace;
        return (same ? this : new CallAmbient(contextNow, mdc, traceNow, host)).withCurrentMdc();
    }

    /** With this thread's MDC, if it has one. */
    public CallAmbient withCurrentMdc() {
        Map<String, String> now = currentMdc();
        return now.isEmpty() ? this : new CallAmbient(context, now, trace, host);
    }

    public CallAmbient withContext(Context other) {
        return new CallAmbient(other, mdc, trace, host);
    }

    @Override
    public void run(Runnable task) {
        Map<String, String> previousMdc = currentMdc();
        Runnable detachTrace = trace == null ? null : trace.attach();
        Context previous = context.attach();
        try {
            if (!mdc.isEmpty() || !previousMdc.isEmpty()) {
                setMdc(mdc);
            }
            if (host == null) {
                task.run();
            } else {
                host.run(task);
            }
        } finally {
            context.detach(previous);
            if (detachTrace != null) {
                detachTrace.run();
            }
            setMdc(previousMdc);
        }
    }

    private static Map<String, String> currentMdc() {
        Map<String, String> mdc = MDC.getCopyOfContextMap();
        return mdc == null ? Map.of() : mdc;
    }

    private static void setMdc(Map<String, String> mdc) {
        if (mdc.isEmpty()) {
            MDC.clear();
        } else {
            MDC.setContextMap(mdc);
        }
    }
}
