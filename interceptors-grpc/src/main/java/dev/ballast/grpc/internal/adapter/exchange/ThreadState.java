package dev.ballast.grpc.internal.adapter.exchange;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.MDC;

/** What a thread holds for the call that it works on, apart from the gRPC context. */
public record ThreadState(
        Map<String, String> mdc,
        @Nullable Trace trace,
        ThreadLocals locals,
        @Nullable ClassLoader loader) {
    /** What most threads hold, so that most calls need no object of their own. */
    private static final ThreadState USUAL =
            new ThreadState(Map.of(), Trace.root(), ThreadLocals.NONE, ThreadState.class.getClassLoader());

    static ThreadState capture() {
        return USUAL.now();
    }

    /** This thread's state, which is this very object if nothing differs. */
    ThreadState now() {
        Map<String, String> mdcNow = Objects.requireNonNullElse(MDC.getCopyOfContextMap(), Map.of());
        Trace traceNow = Trace.current(trace);
        ThreadLocals localsNow = ThreadLocals.current(locals);
        ClassLoader loaderNow = Thread.currentThread().getContextClassLoader();
        boolean same = traceNow == trace
                && localsNow == locals
                && loaderNow == loader
                && (mdcNow.isEmpty() ? mdc.isEmpty() : ValueMaps.areIdentical(mdcNow, mdc));
        return same ? this : new ThreadState(mdcNow, traceNow, localsNow, loaderNow);
    }

    /** With what {@code earlier} has and this lacks; this very object if there is no such thing. */
    @SuppressWarnings("ReferenceEquality")
    ThreadState or(ThreadState earlier) {
        if (this == earlier) {
            return this;
        }
        Map<String, String> bothMdc = new HashMap<>(earlier.mdc);
        bothMdc.putAll(mdc);
        ThreadState both = new ThreadState(
                bothMdc,
                trace != null && trace.isRoot() && earlier.trace != null && !earlier.trace.isRoot()
                        ? earlier.trace
                        : trace,
                locals.or(earlier.locals),
                loader);
        return both.equals(this) ? this : both;
    }

    /** This, with what was set or removed between {@code before} and {@code after}; this very object if that is nothing. */
    @SuppressWarnings("ReferenceEquality")
    ThreadState changed(ThreadState before, ThreadState after) {
        if (before == after) {
            return this;
        }
        ThreadState changed = new ThreadState(
                ValueMaps.changed(mdc, before.mdc, after.mdc),
                after.trace == null || after.trace.isSameAs(before.trace) ? trace : after.trace,
                locals.changed(before.locals, after.locals),
                after.loader == before.loader ? loader : after.loader);
        return changed.equals(this) ? this : changed;
    }

    /** Whether the two have different values for the same thing. */
    boolean contradicts(ThreadState other) {
        return ValueMaps.contradict(mdc, other.mdc)
                || locals.contradicts(other.locals)
                || (trace != null && other.trace != null && trace.contradicts(other.trace));
    }

    /** Inside {@link #run}, which sees to the MDC: brings this state back after a task has left the thread with {@code now}. */
    void restore(ThreadState now) {
        locals.restore(now.locals);
        if (trace != null && !trace.isSameAs(Trace.current(trace))) {
            // The task's open scope is out of reach, and an enclosing one closes only while its own context is current.
            trace.attach();
        }
        if (loader != now.loader) {
            Thread.currentThread().setContextClassLoader(loader);
        }
    }

    /** Runs a task with exactly this state, and leaves the thread's MDC as it was, whatever the task has put there. */
    void run(Runnable task) {
        ThreadState previous = now();
        try {
            runInPlaceOf(previous, task);
        } finally {
            if (previous.mdc.isEmpty()) {
                MDC.clear();
            } else {
                MDC.setContextMap(previous.mdc);
            }
        }
    }

    /**
     * Runs a task on a thread that was given {@code given}, changing only what differs from that. Whatever else has been
     * put on the thread meanwhile stays, as does what the task puts there.
     */
    @SuppressWarnings("ReferenceEquality")
    void runInPlaceOf(ThreadState given, Runnable task) {
        if (this == given) {
            task.run();
            return;
        }
        Thread thread = Thread.currentThread();
        ClassLoader previousLoader = thread.getContextClassLoader();
        if (loader != previousLoader) {
            thread.setContextClassLoader(loader);
        }
        Runnable restoreLocals = locals.replace(given.locals);
        Runnable detachTrace = trace == null || trace == given.trace ? null : trace.attach();
        try {
            changeMdc(given.mdc, mdc);
            task.run();
        } finally {
            changeMdc(mdc, given.mdc);
            if (detachTrace != null) {
                detachTrace.run();
            }
            restoreLocals.run();
            if (loader != previousLoader) {
                thread.setContextClassLoader(previousLoader);
            }
        }
    }

    private static void changeMdc(Map<String, String> from, Map<String, String> to) {
        from.keySet().stream().filter(key -> !to.containsKey(key)).forEach(MDC::remove);
        to.forEach((key, value) -> {
            if (!Objects.equals(value, from.get(key))) {
                MDC.put(key, value);
            }
        });
    }
}
