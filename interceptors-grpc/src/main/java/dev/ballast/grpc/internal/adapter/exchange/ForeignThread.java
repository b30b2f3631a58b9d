package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.Context;
import java.util.HashMap;
import java.util.Map;
import org.slf4j.MDC;

/**
 * What a thread held when a user's function went on there, outside the run that Ballast gave it. Nothing tells who put
 * the values there: a shared future may be completed by another call, and a pool's thread may hold an earlier call's.
 */
public final class ForeignThread {
    /** The strings that this thread's MDC held when a call last went on here. */
    private static final ThreadLocal<Map<String, String>> SEEN = ThreadLocal.withInitial(Map::of);

    private final Context context = Context.current();
    private final ThreadState held = ThreadState.capture();
    private final Map<String, String> newInMdc = new HashMap<>();

    private ForeignThread() {}

    /**
     * Reads this thread. The thread is not Ballast's to clean, so each value in its MDC is replaced by an equal copy: a
     * later call that finds this very copy knows that its own function did not put it.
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
     * Adds the MDC to a call's, unless the thread is in another call's context or contradicts this call. Nothing else is
     * taken: a context, a trace's baggage or a thread-local may say who is calling, and be another caller's.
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
