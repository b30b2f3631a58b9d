package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.Context;
import java.util.HashMap;
import java.util.Map;
import org.slf4j.MDC;

/**
 * The context of a thread that Ballast did not set up, on which a custom interceptor has continued a call. Its values
 * cannot be trusted: a shared future may be completed by another call, and a pool's thread may keep an earlier call's.
 */
public final class ForeignThread {
    /** The MDC's string objects when a call last continued on this thread. */
    private static final ThreadLocal<Map<String, String>> SEEN = ThreadLocal.withInitial(Map::of);

    private final Context context = Context.current();
    private final ThreadState held = ThreadState.capture();
    private final Map<String, String> newInMdc = new HashMap<>();

    private ForeignThread() {}

    /**
     * Reads this thread. Ballast must not clear a foreign thread's MDC, so it replaces each value with an equal copy. A
     * later call that finds that same copy, by identity, knows that the value is a leftover and not its own.
     */
    @SuppressWarnings({"ReferenceEquality", "StringEquality"})
    public static ForeignThread capture() {
        ForeignThread thread = new ForeignThread();
        Map<String, String> earlier = SEEN.get();
        Map<String, String> copies = new HashMap<>();
        thread.held.mdc().forEach((key, value) -> {
            if (value != earlier.get(key)) {
                thread.newInMdc.put(key, value);
            }
            if (value != null) {
                copies.put(key, new String(value));
            }
        });
        copies.forEach(MDC::put);
        SEEN.set(copies);
        return thread;
    }

    /**
     * Adds the new MDC values to a call's context, unless the thread is in another call's context or has conflicting
     * values. Nothing else is taken, since a gRPC context, a trace's baggage or a thread-local may hold another
     * caller's identity.
     */
    public CallContext addTo(CallContext call) {
        if (call.thread().contradicts(held) || ContextValues.isAnotherCalls(context, call.context())) {
            return call;
        }
        ThreadState nothing = new ThreadState(Map.of(), null, ThreadLocals.NONE, null);
        ThreadState added = new ThreadState(newInMdc, null, ThreadLocals.NONE, null);
        return call.changed(call.thread().changed(nothing, added), null);
    }
}
