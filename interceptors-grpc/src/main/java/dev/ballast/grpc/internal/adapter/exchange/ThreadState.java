package dev.ballast.grpc.internal.adapter.exchange;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.MDC;

/** The thread-locals that belong to a call, apart from the gRPC context: MDC, trace, registered ones, class loader. */
public record ThreadState(
        Map<String, String> mdc,
        @Nullable TraceContext trace,
        ThreadLocals locals,
        @Nullable ClassLoader loader) {
    /** The state of most threads. Reusing it saves an allocation for each call. */
    private static final ThreadState EMPTY =
            new ThreadState(Map.of(), TraceContext.root(), ThreadLocals.NONE, ThreadState.class.getClassLoader());

    static ThreadState capture() {
        return EMPTY.now();
    }

    /** Reads this thread's state. Returns this object if nothing differs. */
    ThreadState now() {
        Map<String, String> mdcNow = Objects.requireNonNullElse(MDC.getCopyOfContextMap(), Map.of());
        TraceContext traceNow = TraceContext.current(trace);
        ThreadLocals localsNow = ThreadLocals.current(locals);
        ClassLoader loaderNow = Thread.currentThread().getContextClassLoader();
        boolean same = traceNow == trace
                && localsNow == locals
                && loaderNow == loader
                && (mdcNow.isEmpty() ? mdc.isEmpty() : ValueMaps.areIdentical(mdcNow, mdc));
        return same ? this : new ThreadState(mdcNow, traceNow, localsNow, loaderNow);
    }

    /** Adds what {@code earlier} has and this state lacks. Returns this object if there is nothing to add. */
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

    /** Applies the changes between {@code before} and {@code after}. Returns this object if they change nothing. */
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

    /** Restores this state on a thread that has {@code now}. It leaves the MDC to the enclosing {@link #run}. */
    void restore(ThreadState now) {
        locals.restore(now.locals);
        if (trace != null && !trace.isSameAs(TraceContext.current(trace))) {
            // The task left a scope open that we cannot close. Outer scopes close only if their context is current.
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
     * Runs a task with this state on a thread that was set up with {@code given}. Only the differences are switched, so
     * values that other code has set since then stay, as do those that the task sets.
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
