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
import dev.ballast.grpc.internal.adapter.exchange.Replay;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * One call's way through a user's function.
 *
 * <p>The function may answer at any time, and the caller may cancel at any time. Both cancel this child call. Whoever
 * holds it then lets go, be it the function or the stages inside, and {@link #stopped} reports the one outcome.
 */
final class Interception extends ChildCall implements Next {
    /** The call whose function this thread is running, or whose result it is giving to that function. */
    private static final ThreadLocal<@Nullable Interception> AT_WORK = new ThreadLocal<>();

    /** Not a constant: it must differ from that of an outer interceptor, whose answer cancels this call too. */
    private final Outcome byAnswer =
            Outcome.of(Status.CANCELLED.withDescription("An interceptor answered the call"), Outcome.Origin.CALLER);

    private final Downstream next;
    private final Errors errors;
    private final Handoff handoff;
    private final CallView view;
    private final Waiter waiter = this::stopped;
    private volatile @Nullable Thread invoker;
    private final CompletableFuture<RpcResult> inner = new PendingResult<>(() -> invoker == Thread.currentThread());
    private volatile @Nullable Outcome innerOutcome;
    private volatile @Nullable Outcome answer;

    // Written under this object's lock until proceed, and only read after it.
    private boolean proceeded;
    private Metadata headers;
    private CallContext threadContext;
    private @Nullable UnaryOperator<Context> values;

    /** For the invoker alone: what it had as the function began. Null once the function has returned or gone on. */
    private @Nullable CallContext given;
    /** What the thread had on which the function went on, if that was not inside the function. Guarded by this. */
    private @Nullable ForeignThread elsewhere;

    private UnaryOperator<Object> requests = UnaryOperator.identity();
    private UnaryOperator<Object> responses = UnaryOperator.identity();

    Interception(Call parent, Downstream next, Reply reply, Errors errors, Handoff handoff) {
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
            invoker = Thread.currentThread();
            CallContext left = CallContext.of(parent).contain(before -> invoke(function, before));
            // Going on only now lets a timeout inside reach the function's result while the handler is still blocked.
            boolean goesOn;
            synchronized (this) {
                invoker = null;
                goesOn = proceeded;
                if (given != null) {
                    given = null;
                    threadContext = left;
                }
                if (goesOn) {
                    settleAmbient();
                }
            }
            if (goesOn && resume(waiter)) {
                threadContext.run(this::runInner);
            }
        });
    }

    private void invoke(CallInterceptor function, CallContext before) {
        given = before;
        Interception outer = AT_WORK.get();
        AT_WORK.set(this);
        try {
            Objects.requireNonNull(function.intercept(view, this), "The interceptor returned null")
                    .whenComplete(this::answered);
        } catch (Throwable e) {
            answered(null, e);
        } finally {
            AT_WORK.set(outer);
        }
    }

    /** Called once, when the function has both returned and gone on. */
    private void settleAmbient() {
        if (elsewhere != null) {
            threadContext = elsewhere.addTo(threadContext);
            elsewhere = null;
        }
        if (values != null) {
            threadContext = threadContext.editing(values);
        }
    }

    private void answered(@Nullable RpcResult result, @Nullable Throwable error) {
        Outcome outcome = result instanceof Result own
                ? own.outcome()
                : errors.thrown(
                        error != null
                                ? error
                                : new IllegalStateException("The interceptor's result is not one that next gave"));
        answer = outcome;
        if (innerOutcome != null && AT_WORK.get() == this) {
            cancel(byAnswer);
        } else {
            // The answer leaves on this thread, which may hold the function's values, or be inside another call.
            parent.threadContext().run(() -> cancel(byAnswer));
        }
        if (!byAnswer.equals(cancellation()) && !(result instanceof Result)) {
            errors.swallowed(parent, outcome);
        }
    }

    private void runInner() {
        FilteredCall.run(this, requests, responses, next, outcome -> {
            innerOutcome = outcome;
            CallContext outside = CallContext.of(parent);
            if (threadContext.outerThread() == null) {
                outside.run(() -> complete(outcome));
            } else {
                // The function may close a scope here that it opened before it went on.
                outside.withThreadOf(threadContext).contain(before -> complete(outcome));
            }
            await(waiter);
        });
    }

    private void complete(Outcome outcome) {
        Interception outer = AT_WORK.get();
        AT_WORK.set(this);
        inner.complete(new Result(outcome));
        AT_WORK.set(outer);
    }

    private void stopped(Outcome cancellation) {
        Outcome fromInside = innerOutcome;
        Outcome outcome = cancellation.equals(byAnswer)
                ? Objects.requireNonNull(answer)
                : fromInside != null && !fromInside.isOk() ? fromInside : cancellation;
        if (fromInside != null && fromInside.error() != outcome.error()) {
            errors.swallowed(parent, fromInside);
        }
        if (!inner.isDone()) {
            complete(outcome);
        }
        threadContext.outward(() -> CallContext.of(parent).inwardWithContext(() -> accept(outcome)));
    }

    @Override
    public CompletionStage<RpcResult> proceed() {
        // The thread is read outside the lock, since the accessors of thread-locals are users' code.
        Interception atWork = AT_WORK.get();
        CallContext before = atWork == this && invoker == Thread.currentThread() ? given : null;
        CallContext changed = before == null ? null : CallContext.of(parent).changed(before, before.now());
        ForeignThread foreign = atWork == null ? ForeignThread.capture() : null;
        boolean afterFunction;
        synchronized (this) {
            requireUndecided("proceed");
            proceeded = true;
            headers = view.snapshot();
            elsewhere = foreign;
            if (changed != null) {
                threadContext = changed;
                given = null;
            }
            afterFunction = invoker == null;
            if (afterFunction) {
                settleAmbient();
            }
        }
        if (afterFunction) {
            // This may be any thread, such as an HTTP client's, and a handler must not run on that.
            handoff.resume(this, waiter, this::runInner);
        }
        return inner;
    }

    @Override
    public CompletionStage<RpcResult> respond(Object response) {
        if (!Exchange.of(this).method().isResponse(Require.present("respond's message", response))) {
            throw Require.invalid(
                    "respond's message",
                    "of the response type of " + view,
                    response.getClass().getName());
        }
        return CompletableFuture.completedFuture(new Result(Outcome.success(response)));
    }

    @Override
    public CompletionStage<RpcResult> fail(Status status) {
        if (Require.present("fail's status", status).isOk()) {
            throw Require.invalid("fail's status", "other than OK", status.getCode());
        }
        return CompletableFuture.completedFuture(new Result(Outcome.of(status, Outcome.Origin.ANSWER)));
    }

    @Override
    public synchronized Next onRequest(UnaryOperator<Object> filter) {
        requireUndecided("onRequest");
        requests = then(requests, filter);
        return this;
    }

    @Override
    public synchronized Next onResponse(UnaryOperator<Object> filter) {
        requireUndecided("onResponse");
        responses = then(responses, filter);
        return this;
    }

    @Override
    public synchronized <T> Next withValue(Context.Key<T> key, T value) {
        requireUndecided("withValue");
        UnaryOperator<Context> earlier = values != null ? values : UnaryOperator.identity();
        values = context -> earlier.apply(context).withValue(key, value);
        return this;
    }

    private void requireUndecided(String method) {
        if (proceeded) {
            throw new IllegalStateException("next." + method + " was called after next.proceed");
        }
    }

    private UnaryOperator<Object> then(UnaryOperator<Object> earlier, UnaryOperator<Object> filter) {
        Require.present("A message filter", filter);
        return original -> {
            Object kept = earlier.apply(original);
            if (kept instanceof Outcome) {
                return kept;
            }
            try {
                Object message = Replay.use(kept);
                Object[] result = new Object[1];
                threadContext.inwardWithContext(() -> result[0] = filter.apply(message));
                Object filtered = result[0];
                if (filtered == null || !message.getClass().isInstance(filtered)) {
                    throw Require.invalid(
                            "A message filter's result",
                            "a " + message.getClass().getName(),
                            filtered == null ? null : filtered.getClass().getName());
                }
                return Replay.keep(filtered);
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
