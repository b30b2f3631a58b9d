package dev.ballast.grpc.internal.stage.custom;

import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.FilteredCall;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.ThreadContext;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.grpc.call.CallInterceptor;
import dev.ballast.grpc.call.Next;
import dev.ballast.grpc.call.RpcResult;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.CallView;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.internal.adapter.exchange.ForeignThread;
import dev.ballast.grpc.internal.adapter.exchange.ReusableMessage;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Runs one call through a user's {@link CallInterceptor}, called the function here.
 *
 * <p>The function may answer at any time, and the caller may cancel at any time. Either event cancels this child call.
 * That stops the wait for the function or the inner stages, and {@link #onCancelled} then reports the single outcome.
 */
final class CustomInterceptorCall extends ChildCall implements Next {
    /** The call whose function, or whose callbacks on {@link #innerResult}, this thread is running. */
    private static final ThreadLocal<@Nullable CustomInterceptorCall> CURRENT = new ThreadLocal<>();

    /** One instance per call: an outer interceptor's answer also cancels this call, and must be distinguishable. */
    private final Outcome cancelledByAnswer =
            Outcome.of(Status.CANCELLED.withDescription("An interceptor answered the call"), Outcome.Origin.CALLER);

    private final Downstream next;
    private final Errors errors;
    private final Handoff handoff;
    private final CallView view;
    private final Waiter waiter = this::onCancelled;
    private volatile @Nullable Thread functionThread;
    private final CompletableFuture<RpcResult> innerResult =
            new PendingResult<>(() -> functionThread == Thread.currentThread());
    private volatile @Nullable Outcome innerOutcome;
    private volatile @Nullable Outcome answer;

    // Written under this object's lock until proceed, and only read after it.
    private boolean proceeded;
    private Metadata headers;
    private CallContext threadContext;
    private @Nullable UnaryOperator<Context> contextValues;

    /**
     * The function thread's context when the function started. Null once the function has returned, or has called
     * {@link #proceed} on that thread. Only that thread uses this field.
     */
    private @Nullable CallContext contextAtStart;
    /** The state of the thread that called {@link #proceed} outside any function. Guarded by this. */
    private @Nullable ForeignThread proceedThread;

    private UnaryOperator<Object> requestFilter = UnaryOperator.identity();
    private UnaryOperator<Object> responseFilter = UnaryOperator.identity();

    CustomInterceptorCall(Call parent, Downstream next, Reply reply, Errors errors, Handoff handoff) {
        super(parent, reply);
        this.next = next;
        this.errors = errors;
        this.handoff = handoff;
        this.view = new CallView(parent);
        this.headers = parent.headers();
        this.threadContext = CallContext.of(parent);
    }

    void start(CallInterceptor function) {
        run((self, reply) -> {
            if (!await(waiter)) {
                return;
            }
            functionThread = Thread.currentThread();
            CallContext contextAfterFunction = CallContext.of(parent).contain(before -> invoke(function, before));
            // Proceed only after the function has returned. Its callbacks are then attached to the result, so they see
            // an inner timeout even while the handler blocks this thread.
            boolean shouldProceed;
            synchronized (this) {
                functionThread = null;
                shouldProceed = proceeded;
                if (contextAtStart != null) {
                    contextAtStart = null;
                    threadContext = contextAfterFunction;
                }
                if (shouldProceed) {
                    finishThreadContext();
                }
            }
            if (shouldProceed && resume(waiter)) {
                threadContext.run(this::runInner);
            }
        });
    }

    private void invoke(CallInterceptor function, CallContext before) {
        contextAtStart = before;
        CustomInterceptorCall outer = CURRENT.get();
        CURRENT.set(this);
        try {
            Objects.requireNonNull(function.intercept(view, this), "The interceptor returned null")
                    .whenComplete(this::onAnswer);
        } catch (Throwable e) {
            onAnswer(null, e);
        } finally {
            CURRENT.set(outer);
        }
    }

    /** Completes the context for the inner stages. Runs once, when the function has both returned and proceeded. */
    private void finishThreadContext() {
        if (proceedThread != null) {
            threadContext = proceedThread.addTo(threadContext);
            proceedThread = null;
        }
        if (contextValues != null) {
            threadContext = threadContext.editing(contextValues);
        }
    }

    private void onAnswer(@Nullable RpcResult result, @Nullable Throwable error) {
        Outcome outcome = result instanceof OutcomeResult known
                ? known.outcome()
                : errors.thrown(
                        error != null
                                ? error
                                : new IllegalStateException("The interceptor's result is not one that next gave"));
        answer = outcome;
        if (innerOutcome != null && CURRENT.get() == this) {
            cancel(cancelledByAnswer);
        } else {
            // The answer is delivered on this thread, which may hold thread-locals of the function or of another call.
            // So switch to the parent's context first.
            parent.threadContext().run(() -> cancel(cancelledByAnswer));
        }
        if (!cancelledByAnswer.equals(cancellation()) && !(result instanceof OutcomeResult)) {
            errors.swallowed(parent, outcome);
        }
    }

    private void runInner() {
        FilteredCall.run(this, requestFilter, responseFilter, next, outcome -> {
            innerOutcome = outcome;
            CallContext outside = CallContext.of(parent);
            if (threadContext.outerThread() == null) {
                outside.run(() -> completeInnerResult(outcome));
            } else {
                // The function's callbacks may close a scope that it opened before proceeding, so restore its state.
                outside.withThreadOf(threadContext).contain(before -> completeInnerResult(outcome));
            }
            await(waiter);
        });
    }

    private void completeInnerResult(Outcome outcome) {
        CustomInterceptorCall outer = CURRENT.get();
        CURRENT.set(this);
        innerResult.complete(new OutcomeResult(outcome));
        CURRENT.set(outer);
    }

    private void onCancelled(Outcome cancellation) {
        Outcome fromInside = innerOutcome;
        Outcome outcome = cancellation.equals(cancelledByAnswer)
                ? Objects.requireNonNull(answer)
                : fromInside != null && !fromInside.isOk() ? fromInside : cancellation;
        if (fromInside != null && fromInside.error() != outcome.error()) {
            errors.swallowed(parent, fromInside);
        }
        if (!innerResult.isDone()) {
            completeInnerResult(outcome);
        }
        threadContext.outward(() -> CallContext.of(parent).inwardWithContext(() -> accept(outcome)));
    }

    @Override
    public CompletionStage<RpcResult> proceed() {
        // Capture the thread's state outside the lock, because thread-local accessors are user code.
        CustomInterceptorCall current = CURRENT.get();
        CallContext before = current == this && functionThread == Thread.currentThread() ? contextAtStart : null;
        CallContext changed = before == null ? null : CallContext.of(parent).changed(before, before.now());
        ForeignThread foreign = current == null ? ForeignThread.capture() : null;
        boolean functionHasReturned;
        synchronized (this) {
            requireNotProceeded("proceed");
            proceeded = true;
            headers = view.snapshot();
            proceedThread = foreign;
            if (changed != null) {
                threadContext = changed;
                contextAtStart = null;
            }
            functionHasReturned = functionThread == null;
            if (functionHasReturned) {
                finishThreadContext();
            }
        }
        if (functionHasReturned) {
            // This may be any thread, such as an HTTP client's, and a handler must not run on that.
            handoff.resume(this, waiter, this::runInner);
        }
        return innerResult;
    }

    @Override
    public CompletionStage<RpcResult> respond(Object response) {
        if (!Exchange.of(this).method().isResponse(Require.present("respond's message", response))) {
            throw Require.invalid(
                    "respond's message",
                    "of the response type of " + view,
                    response.getClass().getName());
        }
        return CompletableFuture.completedFuture(new OutcomeResult(Outcome.success(response)));
    }

    @Override
    public CompletionStage<RpcResult> fail(Status status) {
        if (Require.present("fail's status", status).isOk()) {
            throw Require.invalid("fail's status", "other than OK", status.getCode());
        }
        return CompletableFuture.completedFuture(new OutcomeResult(Outcome.of(status, Outcome.Origin.ANSWER)));
    }

    @Override
    public synchronized Next onRequest(UnaryOperator<Object> filter) {
        requireNotProceeded("onRequest");
        requestFilter = appendFilter(requestFilter, filter);
        return this;
    }

    @Override
    public synchronized Next onResponse(UnaryOperator<Object> filter) {
        requireNotProceeded("onResponse");
        responseFilter = appendFilter(responseFilter, filter);
        return this;
    }

    @Override
    public synchronized <T> Next withValue(Context.Key<T> key, T value) {
        requireNotProceeded("withValue");
        UnaryOperator<Context> earlier = contextValues != null ? contextValues : UnaryOperator.identity();
        contextValues = context -> earlier.apply(context).withValue(key, value);
        return this;
    }

    private void requireNotProceeded(String method) {
        if (proceeded) {
            throw new IllegalStateException("next." + method + " was called after next.proceed");
        }
    }

    private UnaryOperator<Object> appendFilter(UnaryOperator<Object> earlier, UnaryOperator<Object> filter) {
        Require.present("A message filter", filter);
        return original -> {
            Object kept = earlier.apply(original);
            if (kept instanceof Outcome) {
                return kept;
            }
            try {
                Object message = ReusableMessage.use(kept);
                Object[] result = new Object[1];
                threadContext.inwardWithContext(() -> result[0] = filter.apply(message));
                Object filtered = result[0];
                if (filtered == null || !message.getClass().isInstance(filtered)) {
                    throw Require.invalid(
                            "A message filter's result",
                            "a " + message.getClass().getName(),
                            filtered == null ? null : filtered.getClass().getName());
                }
                return ReusableMessage.keep(filtered);
            } catch (Throwable e) {
                return errors.thrown(e);
            }
        };
    }

    @Override
    public Metadata headers() {
        return headers;
    }

    @Override
    public ThreadContext threadContext() {
        return threadContext;
    }
}
