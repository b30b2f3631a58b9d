package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Context;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A snapshot of the thread context at one moment of a call: the gRPC context, the other thread-locals, and the
 * runtime's request context. Where nothing has changed, the methods return the same object, and no context is switched.
 *
 * @param runtime the runtime's request context, such as Armeria's; null on grpc-java
 * @param origin the gRPC context as it was outside the chain
 * @param edits turns {@code origin} into {@code context}; null if no stage has changed the context
 * @param outerThread the thread's state before a custom interceptor changed it or the context; null if none has
 */
@SuppressWarnings("ReferenceEquality") // Being the same object is what spares a healthy call all switching.
public record CallContext(
        Context context,
        ThreadState thread,
        @Nullable ThreadContext runtime,
        Context origin,
        @Nullable UnaryOperator<Context> edits,
        @Nullable ThreadState outerThread)
        implements ThreadContext {
    public static CallContext capture(@Nullable ThreadContext runtime) {
        Context context = Context.current();
        return new CallContext(context, ThreadState.capture(), runtime, context, null, null);
    }

    public static CallContext of(Call call) {
        return (CallContext) call.threadContext();
    }

    /** Runs a callback in a sequencer. If it has to be queued, it takes this thread's context along. */
    public static void inSequence(Sequencer sequencer, @Nullable ThreadContext runtime, Runnable callback) {
        if (sequencer.tryEnter()) {
            sequencer.runAndLeave(callback);
        } else {
            CallContext now = capture(runtime);
            sequencer.execute(() -> now.run(callback));
        }
    }

    /** Takes a new snapshot of this thread. Returns this object if nothing differs. */
    public CallContext now() {
        return with(Context.current(), thread.now());
    }

    /**
     * Returns a snapshot with the given gRPC context, in which missing thread-locals are taken from {@code earlier}.
     */
    public CallContext merged(Context other, CallContext earlier) {
        return with(other, thread.or(earlier.thread));
    }

    private CallContext with(Context other, ThreadState state) {
        return other == context && state == thread && edits == null
                ? this
                : new CallContext(other, state, runtime, other, null, null);
    }

    /** Adds a change that applies to the gRPC context of every later callback inside the chain. */
    public CallContext editing(UnaryOperator<Context> edit) {
        return new CallContext(
                edit.apply(context),
                thread,
                runtime,
                origin,
                edits == null ? edit : outer -> edit.apply(edited(outer)),
                outerThread);
    }

    /**
     * Adds the changes that a user's function made between two snapshots. Of a gRPC context only the values are taken,
     * since the function may cancel its own context when it returns.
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

    /** Replaces the thread's state, and adds a change to the gRPC context unless {@code edit} is null. */
    CallContext changed(ThreadState state, @Nullable UnaryOperator<Context> edit) {
        if (state == thread && edit == null) {
            return this;
        }
        CallContext edited = edit == null ? this : editing(edit);
        return new CallContext(
                edited.context, state, runtime, origin, edited.edits, outerThread == null ? thread : outerThread);
    }

    /** Replaces the thread's state with that of a snapshot from further inside the chain. */
    public CallContext withThreadOf(CallContext inner) {
        return changed(inner.thread, null);
    }

    /** Applies the stages' changes to a gRPC context that an outer interceptor has attached. */
    public Context edited(Context outer) {
        return outer == origin ? context : edits == null ? outer : edits.apply(outer);
    }

    @Override
    public void run(Runnable task) {
        thread.run(() -> context.run(runtime == null ? task : () -> runtime.run(task)));
    }

    /**
     * Runs a user's function in this context, and then removes whatever the function has left on the thread.
     *
     * @param function receives a snapshot from just before it starts
     * @return this snapshot plus the function's changes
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

    /** Runs a callback that travels toward the handler or channel, with custom interceptors' thread-locals added. */
    public void inward(Runnable callback) {
        if (outerThread == null) {
            callback.run();
        } else {
            runChanged(outerThread, thread, callback);
        }
    }

    /** As {@link #inward}, and also with the stages' changes to the gRPC context. */
    public void inwardWithContext(Runnable callback) {
        Context now = edits == null ? context : Context.current();
        inward(now == context ? callback : edited(now).wrap(callback));
    }

    /** Runs a callback that travels toward the caller, with custom interceptors' changes undone. */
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

    /** Runs a delayed callback in the context that it originally arrived in. Call it only inside {@link #run}. */
    public void replay(CallContext original, Runnable callback) {
        if (original == this) {
            callback.run();
        } else {
            replay(original, edited(original.context), callback);
        }
    }

    /** As {@link #replay(CallContext, Runnable)}, but in the given gRPC context. */
    public void replay(CallContext original, Context within, Runnable callback) {
        if (original == this && within == context) {
            callback.run();
            return;
        }
        ThreadState state = outerThread == null ? original.thread : original.thread.changed(outerThread, thread);
        state.runInPlaceOf(thread, () -> within.run(callback));
    }
}
