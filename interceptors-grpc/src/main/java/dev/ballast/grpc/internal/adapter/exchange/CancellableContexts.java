package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.Context;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The cancellable gRPC contexts of one listener, which are all cancelled together. There can be several because an
 * outer interceptor may attach a different context for each callback, and gRPC cannot combine one context's values with
 * another's cancellation.
 */
public abstract class CancellableContexts {
    private final Context origin;
    private final Context.CancellableContext first;

    // Guarded by this. Weak, since a long stream may have a context for each message.
    private @Nullable Set<Context.CancellableContext> others;
    private @Nullable Context lastOuter;
    private Context.@Nullable CancellableContext last;
    private boolean cancelled;
    private @Nullable Throwable cause;

    /** {@code first} is the context that was derived from {@code origin}. */
    protected CancellableContexts(Context origin, Context.CancellableContext first) {
        this.origin = origin;
        this.first = first;
    }

    protected abstract Context.CancellableContext derive(Context outer);

    public final Context.CancellableContext first() {
        return first;
    }

    /** Returns the cancellable context for a callback that arrived in {@code outer}. */
    public final Context of(Context outer) {
        return outer == origin ? first : other(outer);
    }

    private synchronized Context other(Context outer) {
        Context.CancellableContext derived = last;
        if (derived == null || outer != lastOuter) {
            derived = derive(outer);
            lastOuter = outer;
            last = derived;
            others = others != null ? others : Collections.newSetFromMap(new WeakHashMap<>());
            others.add(derived);
            if (cancelled) {
                // It has no listeners yet, so nothing runs under the lock.
                derived.cancel(cause);
            }
        }
        return derived;
    }

    /** Cancels all contexts, also future ones. Only the first cause counts; null means that the call ended normally. */
    public final void cancel(@Nullable Throwable why) {
        List<Context.CancellableContext> all;
        synchronized (this) {
            if (cancelled) {
                return;
            }
            cancelled = true;
            cause = why;
            all = others == null ? List.of() : new ArrayList<>(others);
        }
        first.cancel(why);
        all.forEach(derived -> derived.cancel(why));
    }
}
