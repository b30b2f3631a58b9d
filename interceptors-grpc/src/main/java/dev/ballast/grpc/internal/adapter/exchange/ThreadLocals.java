package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.internal.library.Library;
import io.micrometer.context.ContextRegistry;
import io.micrometer.context.ThreadLocalAccessor;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The values of the thread-locals that are registered with Micrometer's optional context-propagation library. */
public final class ThreadLocals {
    private static final Logger log = LoggerFactory.getLogger(ThreadLocals.class);
    private static final boolean AVAILABLE = Library.hasMethod("io.micrometer.context.ThreadLocalAccessor", "restore");

    static final ThreadLocals NONE = new ThreadLocals(Map.of());

    /** By accessor, which is left untyped here so that this class loads without the library. */
    private final Map<Object, Object> values;

    private ThreadLocals(Map<Object, Object> values) {
        this.values = values;
    }

    /** Reads this thread's values. Returns {@code known} if they are the same. */
    static ThreadLocals current(ThreadLocals known) {
        return AVAILABLE ? Registered.current(known) : NONE;
    }

    /** Adds those values of {@code earlier} that are missing here. */
    ThreadLocals or(ThreadLocals earlier) {
        if (values.keySet().containsAll(earlier.values.keySet())) {
            return this;
        }
        Map<Object, Object> both = new HashMap<>(earlier.values);
        both.putAll(values);
        return new ThreadLocals(both);
    }

    /** Applies the values that were set or removed between {@code before} and {@code after}. */
    ThreadLocals changed(ThreadLocals before, ThreadLocals after) {
        Map<Object, Object> changed = ValueMaps.changed(values, before.values, after.values);
        return changed.equals(values) ? this : new ThreadLocals(changed);
    }

    boolean contradicts(ThreadLocals other) {
        return ValueMaps.contradict(values, other.values);
    }

    /** Restores these values on this thread, which currently has {@code now}. */
    void restore(ThreadLocals now) {
        if (!values.equals(now.values)) {
            Registered.restore(now, this);
        }
    }

    /** Sets on this thread the values that differ from {@code from}, and returns the action that undoes it. */
    Runnable replace(ThreadLocals from) {
        return this == from ? () -> {} : Registered.replace(from, this);
    }

    /** If an accessor throws, its value is lost but the call goes on. */
    private static final class Registered {
        static ThreadLocals current(ThreadLocals known) {
            Map<Object, Object> values = null;
            int same = 0;
            for (ThreadLocalAccessor<?> accessor : ContextRegistry.getInstance().getThreadLocalAccessors()) {
                Object value = read(accessor);
                if (value != null) {
                    values = values == null ? new HashMap<>() : values;
                    values.put(accessor, value);
                    same += known.values.get(accessor) == value ? 1 : 0;
                }
            }
            if (values == null) {
                return NONE;
            }
            return same == values.size() && same == known.values.size() ? known : new ThreadLocals(values);
        }

        @SuppressWarnings("unchecked") // Each accessor is given only what it has read.
        static Runnable replace(ThreadLocals from, ThreadLocals to) {
            Deque<Runnable> undo = new ArrayDeque<>();
            for (ThreadLocalAccessor<?> registered :
                    ContextRegistry.getInstance().getThreadLocalAccessors()) {
                ThreadLocalAccessor<Object> accessor = (ThreadLocalAccessor<Object>) registered;
                Object value = to.values.get(accessor);
                if (value != from.values.get(accessor)) {
                    Object previous = read(accessor);
                    guarded(value == null ? accessor::setValue : () -> accessor.setValue(value));
                    undo.push(previous == null ? accessor::restore : () -> accessor.restore(previous));
                }
            }
            return () -> undo.forEach(Registered::guarded);
        }

        @SuppressWarnings("unchecked") // As above.
        static void restore(ThreadLocals from, ThreadLocals to) {
            for (ThreadLocalAccessor<?> registered :
                    ContextRegistry.getInstance().getThreadLocalAccessors()) {
                ThreadLocalAccessor<Object> accessor = (ThreadLocalAccessor<Object>) registered;
                Object value = to.values.get(accessor);
                if (!Objects.equals(value, from.values.get(accessor))) {
                    guarded(value == null ? accessor::restore : () -> accessor.restore(value));
                }
            }
        }

        private static @Nullable Object read(ThreadLocalAccessor<?> accessor) {
            try {
                return accessor.getValue();
            } catch (Throwable e) {
                log.warn("A ThreadLocalAccessor threw", LogText.throwable(e));
                return null;
            }
        }

        private static void guarded(Runnable change) {
            try {
                change.run();
            } catch (Throwable e) {
                log.warn("A ThreadLocalAccessor threw", LogText.throwable(e));
            }
        }
    }
}
