package dev.ballast.core.internal.stage.fallback;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.ResilienceOptions;
import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.text.LogText;
import io.grpc.Status;
import java.util.Set;
import java.util.concurrent.CompletionStage;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Replaces a failure with a fallback response. Its policy is in the grpc module, since handlers use gRPC's types. */
public final class FallbackStage implements Stage {
    /** Returns the response for a failed call. It may throw. To decline, it returns null or completes with null. */
    @FunctionalInterface
    public interface Handler {
        @Nullable
        CompletionStage<?> answer(Call call, Status status);
    }

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.fallback");

    private final Handler handler;
    private final Set<Status.Code> codes;
    private final MethodInfo method;
    private final Errors errors;
    private final Telemetry telemetry;
    private final Runnable fallbacks;

    private FallbackStage(Plan plan, Telemetry telemetry, Set<Status.Code> codes, Handler handler) {
        this.handler = handler;
        this.codes = codes;
        this.method = plan.method();
        this.errors = plan.errors();
        this.telemetry = telemetry;
        this.fallbacks = telemetry.counter("ballast.fallbacks");
    }

    public static void install(Plan plan, ResilienceOptions options, Set<Status.Code> codes, Handler handler) {
        if (!plan.skips(options) && !plan.method().streamsRequests()) {
            plan.set(AttemptOption.HOLD_HEADERS, true);
            plan.addForWholeCall(new FallbackStage(plan, new Telemetry(plan, options), codes, handler));
        }
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        next.run(call, outcome -> {
            if (codes.contains(outcome.code())
                    && !call.isCancelled()
                    && !call.root().committed()) {
                call.threadContext().run(() -> callHandler(call, outcome, reply));
            } else {
                reply.accept(outcome);
            }
        });
    }

    private void callHandler(Call call, Outcome failure, Reply reply) {
        Waiter waiter = cancellation -> replace(call, failure, cancellation, reply);
        if (!call.await(waiter)) {
            return;
        }
        BiConsumer<@Nullable Object, @Nullable Throwable> onComplete = (response, error) -> {
            if (call.resume(waiter)) {
                call.threadContext().run(() -> replace(call, failure, toOutcome(response, error), reply));
            } else if (error != null) {
                errors.swallowed(call, errors.thrown(error));
            }
        };
        try {
            CompletionStage<?> answer = handler.answer(call, failure.status());
            if (answer == null) {
                onComplete.accept(null, null);
            } else {
                answer.whenComplete(onComplete);
            }
        } catch (Throwable e) {
            onComplete.accept(null, e);
        }
    }

    /** Turns the handler's result into an outcome. Returns null to keep the original failure. */
    private @Nullable Outcome toOutcome(@Nullable Object response, @Nullable Throwable error) {
        if (error != null) {
            return errors.thrown(error);
        }
        if (response != null && !method.isResponse(response)) {
            log.warn(
                    "The fallback for {} gave a {}, which is not its response type",
                    LogText.of(method.name()),
                    response.getClass().getName());
            return null;
        }
        return response == null ? null : Outcome.success(response).withOrigin(Outcome.Origin.FALLBACK);
    }

    private void replace(Call call, Outcome failure, @Nullable Outcome replacement, Reply reply) {
        if (replacement == null) {
            reply.accept(failure);
            return;
        }
        errors.swallowed(call, failure);
        if (replacement.isOk()) {
            fallbacks.run();
            telemetry.emit(() -> new ChainEvent.Fallback(method.side(), method.name(), failure.status()));
        }
        reply.accept(replacement);
    }
}
