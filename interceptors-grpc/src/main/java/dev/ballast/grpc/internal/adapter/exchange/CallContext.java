package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Context;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The gRPC context, the thread's state and the host's request context at one moment of a call.
 *
 * @param origin the context as it was outside the chain
 * @param edits what the stages have done to make {@code context} of {@code origin}, if anything
 * @param outerThread the thread's state before a user's function changed it or attached a context; null if none has
 */
@SuppressWarnings("ReferenceEquality") // Being the same object is what spares a healthy call all switching.
public record CallContext(
        Context context,
        ThreadState thread,
        @Nullable ThreadContext host,
        Context origin,
        @Nullable UnaryOperator<Context> edits,
        @Nullable ThreadState outerThread)
        implements ThreadContext {
    public static CallContext capture(@Nullable ThreadContext host) {
        Context context = Context.current();
        return new CallContext(context, ThreadState.capture(), host, context, null, null);
    }

    public static CallContext of(Call call) {
        return (CallContext) call.threadContext();
    }

    /** Runs a callback in its turn: here if that is free, else on the thread that has it, with this one's state. */
    public static void inTurn(Sequencer turns, @Nullable ThreadContext host, Runnable callback) {
        if (turns.tryEnter()) {
            turns.runAndLeave(callback);
        } else {
            CallContext now = capture(host);
            turns.execute(() -> now.run(callback));
        }
    }

    /** What this thread has now, which is this very object if nothing differs. */
    public CallContext now() {
        return with(Context.current(), thread.now());
    }

    /** This, with a context, and with what {@code earlier}'s thread had and this one's lacks. */
    public CallContext merged(Context other, CallContext earlier) {
        return with(other, thread.or(earlier.thread));
    }

    private CallContext with(Context other, ThreadState state) {
        return other == context && state == thread && edits == null
                ? this
                : new CallContext(other, state, host, other, null, null);
    }

    /** Changes the context for everything inside, at every moment of the call. */
    public CallContext editing(UnaryOperator<Context> edit) {
        return new CallContext(
                edit.apply(context),
                thread,
                host,
                origin,
                edits == null ? edit : outer -> edit.apply(edited(outer)),
                outerThread);
    }

    /**
     * Passes on to everything inside what a user's function did to its thread between two moments. Of a context that is
     * only the values, since the function may well cancel its own as it returns.
     */
    public CallContext changed(CallContext before, CallContext after) {
        if (before == after) {
            return this;
        }
        Context from = before.context;
        Context to = after.context;
        return changed(
                thread.changed(before.thread, after.thread),
                ContextValues.changed(from, from, to) == from ? null : outer -> ContextValues.changed(outer, from, to));
    }

    /** This, with another state of the thread and perhaps one more change to the context. */
    CallContext changed(ThreadState state, @Nullable UnaryOperator<Context> edit) {
        if (state == thread && edit == null) {
            return this;
        }
        CallContext edited = edit == null ? this : editing(edit);
        return new CallContext(
                edited.context, state, host, origin, edited.edits, outerThread == null ? thread : outerThread);
    }

    /** This, with the thread's state of an threadContext further inside. */
    public CallContext withThreadOf(CallContext inner) {
        return changed(inner.thread, null);
    }

    /** What the stages make of a context that an outer interceptor attached. */
    public Context edited(Context outer) {
        return outer == origin ? context : edits == null ? outer : edits.apply(outer);
    }

    @Override
    public void run(Runnable task) {
        thread.run(() -> context.run(host == null ? task : () -> host.run(task)));
    }

    /**
     * Runs a user's function, and takes off the thread whatever it leaves there.
     *
     * @param function is given what the thread has as it begins
     * @return this, with what the function left
     */
    public CallContext contain(Consumer<CallContext> function) {
        CallContext[] result = {this};
        run(() -> {
            CallContext before = now();
            function.accept(before);
            CallContext after = before.now();
            if (after != before) {
                before.thread.restore(after.thread);
                result[0] = changed(before, after);
            }
        });
        return result[0];
    }

    /** Runs a callback on its way in, with what users' functions have put on the thread added to what that has now. */
    public void inward(Runnable callback) {
        if (outerThread == null) {
            callback.run();
        } else {
            runChanged(outerThread, thread, callback);
        }
    }

    /** As {@link #inward}, and with the stages' changes to the context too. */
    public void inwardWithContext(Runnable callback) {
        Context now = edits == null ? context : Context.current();
        inward(now == context ? callback : edited(now).wrap(callback));
    }

    /** Runs a callback on its way out, without what users' functions have put on the thread or into its context. */
    public void outward(Runnable callback) {
        if (outerThread == null) {
            callback.run();
        } else {
            Context now = Context.current();
            Context outside = now == context ? origin : ContextValues.changed(now, context, origin);
            runChanged(thread, outerThread, outside.wrap(callback));
        }
    }

    private static void runChanged(ThreadState before, ThreadState after, Runnable callback) {
        ThreadState now = before.now();
        now.changed(before, after).runInPlaceOf(now, callback);
    }

    /** Inside {@link #run}: runs a callback that the chain has held back, as things stood when it came. */
    public void replay(CallContext then, Runnable callback) {
        if (then == this) {
            callback.run();
        } else {
            replay(then, edited(then.context), callback);
        }
    }

    public void replay(CallContext then, Context within, Runnable callback) {
        if (then == this && within == context) {
            callback.run();
            return;
        }
        ThreadState state = outerThread == null ? then.thread : then.thread.changed(outerThread, thread);
        state.runInPlaceOf(thread, () -> within.run(callback));
    }
}
