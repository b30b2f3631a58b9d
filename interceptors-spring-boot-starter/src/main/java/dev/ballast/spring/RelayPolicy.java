package dev.ballast.spring;

import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** The stage that holds back a failed call's outcome until the outer interceptors have mapped its exception. */
final class RelayPolicy implements Policy {
    /**
     * How long an interceptor that works on another thread has to close the call. If it loses the exception there, the
     * caller would wait in vain. A second is far longer than a thread switch, and shorter than most deadlines.
     */
    private static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final boolean chainNeedsStatus;

    RelayPolicy(DefaultChainOptions options) {
        ErrorHandlerOptions errors = options.errorHandler();
        boolean hasRules = errors != null
                && !(errors.rules().isEmpty() && errors.exceptionRules().isEmpty());
        chainNeedsStatus = hasRules || options.retry(Side.SERVER) != null || options.fallback() != null;
    }

    @Override
    public void install(Plan plan) {
        Errors errors = plan.errors();
        Environment environment = plan.environment();
        plan.add((call, next, reply) -> {
            FailureRelay<?, ?> relay = Exchange.of(call).attributes().get(FailureRelay.KEY);
            if (relay == null) {
                next.run(call, reply);
                return;
            }
            relay.chainNeedsStatus = chainNeedsStatus;
            next.run(call, outcome -> {
                HandlerFailure failure = relay.lastFailure.getAndSet(null);
                if (failure != null && failure.isUnmappedIn(outcome) && !call.isCancelled()) {
                    relayAndWait(relay, failure, call, outcome, errors, reply);
                    if (failure.thrown()) {
                        closeAfterGrace(relay, failure, call, environment);
                    }
                } else {
                    reply.accept(outcome);
                }
            });
        });
    }

    private static void relayAndWait(
            FailureRelay<?, ?> relay, HandlerFailure failure, Call call, Outcome outcome, Errors errors, Reply reply) {
        // An interceptor may never close the call, so a timeout or the caller must be able to cancel this wait.
        Waiter waiter = cancellation -> {
            errors.swallowed(call, outcome);
            reply.accept(cancellation);
        };
        relay.awaitClose(failure, (status, trailers) -> {
            boolean resumed = call.resume(waiter);
            if (resumed) {
                reply.accept(errors.closed(Outcome.of(status, Outcome.Origin.ANSWER, trailers)));
            }
            return resumed;
        });
        // Relay even if the call has just been cancelled, since the interceptors would otherwise see no close.
        call.await(waiter);
        relay.sendOutwards(failure, call.root().committed() ? null : outcome.headers());
    }

    private static void closeAfterGrace(
            FailureRelay<?, ?> relay, HandlerFailure failure, Call call, Environment environment) {
        relay.cancelOnClose(environment.schedule(GRACE_NANOS, () -> {
            if (relay.listener.isInCallbackOnAnyThread()) {
                closeAfterGrace(relay, failure, call, environment);
            } else {
                call.threadContext().run(() -> relay.closeThroughInterceptors(failure));
            }
        })::cancel);
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of();
    }
}
