package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.Context;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Gives a listener's callbacks contexts that can be cancelled together. An outer interceptor may attach another context
 * for each callback, and gRPC cannot join one context's values with another's cancellation.
 */
public abstract class ContextFamily {
    private final Context origin;
    private final Context.CancellableContext first;

    // Guarded by this. Weak, since a long stream may have a context for each message.
    private @Nullable Set<Context.CancellableContext> others;
    private @Nullable Context lastOuter;
    private Context.@Nullable CancellableContext last;
    private boolean cancelled;
    private @Nullable Throwable cause;

    /** {@code first} is the member for {@code origin}. */
    protected ContextFamily(Context origin, Context.CancellableContext first) {
        this.origin = origin;
        this.first = first;
    }

    protected abstract Context.CancellableContext derive(Context outer);

    public final Context.CancellableContext first() {
        return first;
    }

    public final Context of(Context outer) {
        return outer == origin ? first : other(outer);
    }

    private synchronized Context other(Context outer) {
        Context.CancellableContext member = last;
        if (member == null || outer != lastOuter) {
            member = derive(outer);
            lastOuter = outer;
            last = member;
            others = others != null ? others : Collections.newSetFromMap(new WeakHashMap<>());
            others.add(member);
            if (cancelled) {
                // It has no listeners yet, so nothing runs under the lock.
                member.cancel(cause);
            }
        }
        return member;
    }

    /** Only the first cause counts. Null means that the call has ended well. */
    public final void cancel(@Nullable Throwable why) {
        List<Context.CancellableContext> members;
        synchronized (this) {
            if (cancelled) {
                return;
            }
            cancelled = true;
            cause = why;
            members = others == null ? List.of() : new ArrayList<>(others);
        }
        first.cancel(why);
        members.forEach(member -> member.cancel(why));
    }
}
