package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.pipeline.Sequencer;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.CancellableContexts;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.ServerCall;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Calls a chain's listener as grpc-java would: in the call's contexts, never one callback inside another, and with
 * exactly one terminal callback.
 */
final class ArmeriaListener<Q> extends ServerCall.Listener<Q> {
    private final ArmeriaCall<Q, ?> call;
    private final ArmeriaRequest request;

    /** Serialises callbacks and guards the fields below. On the event loop, Armeria calls onComplete inside close. */
    private final Sequencer callbacks = new Sequencer();

    private final CancellableContexts contexts;
    private ServerCall.Listener<Q> chain = new ServerCall.Listener<>() {};
    private boolean terminated;

    ArmeriaListener(ArmeriaCall<Q, ?> call) {
        this.call = call;
        this.request = call.request;
        Context outer = Context.current();
        Deadline deadline = request.timeout.callerDeadline();
        Context.CancellableContext first =
                cancellable(outer, deadline, request.ctx.eventLoop().withoutContext());
        this.contexts = new CancellableContexts(outer, first) {
            @Override
            protected Context.CancellableContext derive(Context other) {
                return cancellable(other, deadline, Deadlines.NO_TIMER);
            }
        };
        first.addListener(
                ended -> {
                    if (ended.cancellationCause() != null) {
                        contexts.cancel(ended.cancellationCause());
                    }
                },
                Runnable::run);
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    void start(Supplier<ServerCall.Listener<Q>> startChain) {
        ServiceRequestContext ctx = request.ctx;
        // Armeria's onCancel waits behind a blocked handler, but these two futures complete without waiting.
        ctx.whenRequestCancelling().thenRun(this::onRequestEnded);
        ctx.log().whenComplete().thenRun(this::onRequestEnded);
        call.runStart(() -> contexts.first().run(() -> chain = startChain.get()));
    }

    private void onRequestEnded() {
        if (call.abandon()) {
            cancelContext();
        }
    }

    @Override
    public void onMessage(Q message) {
        deliver(() -> chain.onMessage(message));
    }

    @Override
    public void onHalfClose() {
        deliver(() -> chain.onHalfClose());
    }

    @Override
    public void onReady() {
        call.releaseClose();
        deliver(() -> chain.onReady());
    }

    @Override
    public void onComplete() {
        deliver(() -> {
            terminated = true;
            try {
                chain.onComplete();
            } finally {
                contexts.cancel(null);
            }
        });
    }

    @Override
    public void onCancel() {
        call.abandon();
        deliver(() -> {
            terminated = true;
            cancelContext();
            chain.onCancel();
        });
    }

    @Override
    public void onEvent(Object event) {
        deliver(() -> chain.onEvent(event));
    }

    private static Context.CancellableContext cancellable(
            Context outer, @Nullable Deadline deadline, ScheduledExecutorService timer) {
        return deadline == null ? outer.withCancellation() : outer.withDeadline(deadline, timer);
    }

    /** Cancels the gRPC contexts with Armeria's reason as the cause, from which stages and logs take the code. */
    private void cancelContext() {
        Deadline deadline = contexts.first().getDeadline();
        boolean timedOut = request.ctx.isTimedOut() || (deadline != null && deadline.isExpired());
        contexts.cancel(
                timedOut
                        ? new TimeoutException("The request timed out")
                        : request.abortStatus().asRuntimeException());
    }

    /** Keeps the values of the current context, since an outer interceptor may attach one around any callback. */
    private void deliver(Runnable callback) {
        Context context = contexts.of(Context.current());
        CallContext.inSequence(callbacks, null, () -> {
            if (!terminated) {
                request.run(context.wrap(callback));
            }
        });
    }
}
