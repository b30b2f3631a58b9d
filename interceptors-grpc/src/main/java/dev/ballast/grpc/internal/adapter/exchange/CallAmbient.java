package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.internal.pipeline.Ambient;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Sequencer;
import io.grpc.Context;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The gRPC context, the thread's state and the host's request context at one moment of a call.
 *
 * @param origin the context as it was outside the chain
 * @param edits what the stages have done to make {@code context} of {@code origin}, if anything
 */
@SuppressWarnings("ReferenceEquality") // Being the same object is what spares a healthy call all switching.
public record CallAmbient(
        Context context,
        ThreadState thread,
        @Nullable Ambient host,
        Context origin,
        @Nullable UnaryOperator<Context> edits)
        implements Ambient {
    public static CallAmbient capture(@Nullable Ambient host) {
        Context context = Context.current();
        return new CallAmbient(context, ThreadState.capture(), host, context, null);
    }

    public static CallAmbient of(Call call) {
        return (CallAmbient) call.ambient();
    }

    /** Runs a callback in its turn: here if that is free, else on the thread that has it, with this one's state. */
    public static void inTurn(Sequencer turns, @Nullable Ambient host, Runnable callback) {
        if (turns.tryEnter()) {
            turns.runAndLeave(callback);
        } else {
            CallAmbient now = capture(host);
            turns.execute(() -> now.run(callback));
        }
    }

    /** What this thread has now, which is this very object if nothing differs. */
    public CallAmbient now() {
        return with(Context.current(), thread.now());
    }

    /** This, with a context, and with what {@code earlier}'s thread had and this one's lacks. */
    public CallAmbient merged(Context other, CallAmbient earlier) {
        return with(other, thread.or(earlier.thread));
    }

    private CallAmbient with(Context other, ThreadState state) {
        return other == context && state == thread && edits == null
                ? this
                : new CallAmbient(other, state, host, other, null);
    }

    /** Changes the context for everything inside, at every moment of the call. */
    public CallAmbient editing(UnaryOperator<Context> edit) {
        return new CallAmbient(
                edit.apply(context), thread, host, origin, edits == null ? edit : outer -> edit.apply(edited(outer)));
    }

    /** What the stages make of a context that an outer interceptor attached. */
    public Context edited(Context outer) {
        return outer == origin ? context : edits == null ? outer : edits.apply(outer);
    }

    @Override
    public void run(Runnable task) {
        thread.run(() -> context.run(host == null ? task : () -> host.run(task)));
    }

    /** Inside {@link #run}: runs a callback that the chain has held back, as things stood when it came. */
    public void replay(CallAmbient then, Runnable callback) {
        if (then == this) {
            callback.run();
        } else {
            replay(then, edited(then.context), callback);
        }
    }

    public void replay(CallAmbient then, Context within, Runnable callback) {
        if (then == this && within == context) {
            callback.run();
            return;
        }
        then.thread.runInPlaceOf(thread, () -> within.run(callback));
    }
}
