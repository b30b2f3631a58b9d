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

/** The stage that lets the interceptors outside the chain map a handler's exception before the chain judges the call. */
final class RelayPolicy implements Policy {
    /**
     * How long an interceptor that works on another thread has to close the call. One that loses the exception there
     * would otherwise leave the caller waiting. It is far more than a hop takes, and less than most deadlines.
     */
    private static final long GRACE = TimeUnit.SECONDS.toNanos(1);

    private final boolean judgesAttempts;

    RelayPolicy(DefaultChainOptions options) {
        ErrorHandlerOptions errors = options.errorHandler();
        boolean hasRules = errors != null
                && !(errors.rules().isEmpty() && errors.exceptionRules().isEmpty());
        judgesAttempts = hasRules || options.retry(Side.SERVER) != null || options.fallback() != null;
    }

    @Override
    public void install(Plan plan) {
        Errors errors = plan.errors();
        Environment time = plan.environment();
        plan.add((call, next, reply) -> {
            FailureRelay<?, ?> relay = Exchange.of(call).attributes().get(FailureRelay.KEY);
            if (relay == null) {
                next.run(call, reply);
                return;
            }
            relay.chainJudgesAttempts = judgesAttempts;
            next.run(call, outcome -> {
                HandlerFailure failure = relay.failure.getAndSet(null);
                if (failure != null && failure.isStillOpenIn(outcome) && !call.isCancelled()) {
                    passOutwards(relay, failure, call, outcome, errors, reply);
                    if (failure.thrown()) {
                        closeAfterGrace(relay, failure, call, time);
                    }
                } else {
                    reply.accept(outcome);
                }
            });
        });
    }

    private static void passOutwards(
            FailureRelay<?, ?> relay, HandlerFailure failure, Call call, Outcome outcome, Errors errors, Reply reply) {
        // An interceptor may never close the call, and then a timeout or the caller must still be able to.
        Waiter waiter = cancellation -> {
            errors.swallowed(call, outcome);
            reply.accept(cancellation);
        };
        relay.awaitClose(failure, (status, trailers) -> {
            boolean inTime = call.resume(waiter);
            if (inTime) {
                reply.accept(errors.closed(Outcome.of(status, Outcome.Origin.ANSWER, trailers)));
            }
            return inTime;
        });
        // Even if the call is cancelled just now, the failure is the interceptors' only way to see it close.
        call.await(waiter);
        relay.pass(failure, call.root().committed() ? null : outcome.headers());
    }

    private static void closeAfterGrace(FailureRelay<?, ?> relay, HandlerFailure failure, Call call, Environment time) {
        relay.untilClosed(time.schedule(GRACE, () -> {
            if (relay.listener.isBusy()) {
                closeAfterGrace(relay, failure, call, time);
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
