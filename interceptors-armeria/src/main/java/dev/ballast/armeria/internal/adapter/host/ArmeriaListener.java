package dev.ballast.armeria.internal.adapter.host;

import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.pipeline.Sequencer;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.ServerCall;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Calls a chain's listener as grpc-java would: in the call's contexts, never one callback inside another, and with
 * exactly one terminal callback.
 */
final class ArmeriaListener<Q> extends ServerCall.Listener<Q> {
    private final ArmeriaCall<Q, ?> call;
    private final HostedRequest request;
    private final Context parent;

    /** On the event loop, Armeria calls onComplete from inside close. This orders callbacks, and guards the rest. */
    private final Sequencer callbacks = new Sequencer();

    private final Context.CancellableContext context;
    private ServerCall.Listener<Q> chain = new ServerCall.Listener<>() {};
    private boolean terminated;

    ArmeriaListener(ArmeriaCall<Q, ?> call) {
        this.call = call;
        this.request = call.request();
        this.parent = Context.current();
        this.context = cancellable(parent, request.timeout.callersDeadline());
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    void start(Supplier<ServerCall.Listener<Q>> startChain) {
        ServiceRequestContext ctx = request.ctx;
        // Armeria's onCancel waits behind a blocked handler. These two do not.
        ctx.whenRequestCancelling().thenRun(this::abandoned);
        ctx.log().whenComplete().thenRun(this::abandoned);
        call.starting(() -> context.run(() -> chain = startChain.get()));
    }

    private void abandoned() {
        if (call.abandon()) {
            cancelContext();
        }
    }

    @Override
    public void onMessage(Q message) {
        deliver(context, () -> chain.onMessage(message));
    }

    @Override
    public void onHalfClose() {
        deliver(withOuterValues(), () -> chain.onHalfClose());
    }

    @Override
    public void onReady() {
        call.releaseClose();
        deliver(context, () -> chain.onReady());
    }

    @Override
    public void onComplete() {
        deliver(context, () -> {
            terminated = true;
            try {
                chain.onComplete();
            } finally {
                context.cancel(null);
            }
        });
    }

    @Override
    public void onCancel() {
        call.abandon();
        deliver(context, () -> {
            terminated = true;
            cancelContext();
            chain.onCancel();
        });
    }

    /** An outer interceptor may attach a context of its own once it has seen the request, for the handler to read. */
    private Context withOuterValues() {
        Context outer = Context.current();
        if (outer == parent || outer == Context.ROOT) {
            return context;
        }
        Context.CancellableContext joined = cancellable(outer, context.getDeadline());
        context.addListener(cancelled -> joined.cancel(cancelled.cancellationCause()), Runnable::run);
        return joined;
    }

    private Context.CancellableContext cancellable(Context outer, @Nullable Deadline deadline) {
        return deadline == null
                ? outer.withCancellation()
                : outer.withDeadline(deadline, request.ctx.eventLoop().withoutContext());
    }

    private void cancelContext() {
        if (!context.isCancelled()) {
            context.cancel(Cancellation.cause(request.ctx, context.getDeadline()));
        }
    }

    private void deliver(Context within, Runnable callback) {
        callbacks.execute(() -> {
            if (!terminated) {
                request.run(within.wrap(callback));
            }
        });
    }
}
