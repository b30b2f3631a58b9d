package dev.ballast.grpc.races;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.Interceptors.createFaultInterceptor;
import static dev.ballast.grpc.Interceptors.createHedgeInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.Interceptors.createValidationInterceptor;
import static dev.ballast.grpc.scenario.harness.Faults.raise;
import static java.time.Duration.ofMillis;

import dev.ballast.core.Priority;
import dev.ballast.core.RateLimitStore;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.call.Next;
import dev.ballast.grpc.call.RpcResult;
import dev.ballast.grpc.internal.chain.PipelineInterceptor;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.function.Supplier;

/** A chain of any stages, in virtual time. What its executor and its user functions put off waits for the test. */
final class RandomChain implements Executor {
    enum Part {
        ERROR_HANDLER,
        TIMEOUT,
        BULKHEAD,
        ADAPTIVE_BULKHEAD,
        BREAKER,
        ADAPTIVE_BREAKER,
        ADAPTIVE_RETRY,
        RETRY,
        RETRY_WITH_ATTEMPT_TIMEOUT,
        FALLBACK,
        VALIDATION,
        LOGGER,
        /** A rate limit whose store answers later, if at all. */
        SHARED_LIMIT,
        HEDGE,
        FAULT,
        /** A whole chain, which {@link #update} changes. */
        RELOADABLE,
        /** A user's function that filters every message and goes on at once. */
        FILTER,
        /** One that decides later whether to go on. */
        GUARD,
        /** One that goes on at once, and may answer before the result comes. */
        RACER
    }

    static final int CAPACITY = 2;
    static final Duration HALF_OPEN_AFTER = ofMillis(60);

    final VirtualTime time = new VirtualTime(1, this);
    final Gauges gauges = new Gauges();
    final RpcInterceptor interceptor;
    final Queue<Runnable> tasks = new ArrayDeque<>();

    /** Each takes how to decide; zero is the harmless way. */
    final List<IntConsumer> decisions = new ArrayList<>();

    boolean rejecting;

    private final List<ReloadableInterceptor> reloadable = new ArrayList<>();

    RandomChain(List<Part> parts) {
        interceptor = time.use(() -> chain(parts.stream().map(this::create).toArray(RpcInterceptor[]::new)));
    }

    @Override
    public void execute(Runnable task) {
        if (rejecting) {
            throw new RejectedExecutionException();
        }
        tasks.add(task);
    }

    void update(int which) {
        reloadable.forEach(chain -> chain.update(version(which)));
    }

    private Consumer<DefaultChainOptions.Builder> version(int which) {
        return o -> o.adaptive(which % 4 == 3)
                .metrics(gauges.registry())
                .errorHandler(e -> e.includeStackTrace(false))
                .timeout(t -> t.skipStreaming(false).duration(ofMillis(100 + which)))
                .bulkhead(b ->
                        b.skipStreaming(false).capacity(CAPACITY - which % 2).queueSize(3 - which % 3))
                .circuitBreaker(
                        c -> c.skipStreaming(false).threshold(2 + which % 2).halfOpenAfter(HALF_OPEN_AFTER))
                .retry(RandomChain::twice)
                .retry(which < 8);
    }

    int timers() {
        return ((PipelineInterceptor) interceptor)
                .policies().stream()
                        .mapToInt(policy -> policy instanceof TimeoutPolicy timeout ? timeout.timers() : 0)
                        .sum();
    }

    private RpcInterceptor create(Part part) {
        return switch (part) {
            case ERROR_HANDLER -> createErrorHandlerInterceptor(e -> e.includeStackTrace(false));
            case TIMEOUT -> createTimeoutInterceptor(t -> t.skipStreaming(false).duration(ofMillis(100)));
            case BULKHEAD ->
                createBulkheadInterceptor(b ->
                        b.skipStreaming(false).capacity(CAPACITY).queueSize(3).metrics(gauges.registry()));
            case ADAPTIVE_BULKHEAD ->
                createBulkheadInterceptor(b -> b.adaptive(true)
                        .skipStreaming(false)
                        .capacity(CAPACITY)
                        .queueSize(3)
                        .metrics(gauges.registry())
                        .priority(call -> List.of(Priority.values())
                                .get(Integer.parseInt(call.headers().get(Wire.NOTE)) % 3)));
            case ADAPTIVE_BREAKER ->
                createCircuitBreakerInterceptor(
                        c -> c.adaptive(true).skipStreaming(false).threshold(2).halfOpenAfter(HALF_OPEN_AFTER));
            case ADAPTIVE_RETRY ->
                createRetryInterceptor(r -> twice(r).adaptive(true).idempotentOnly(false));
            case BREAKER ->
                createCircuitBreakerInterceptor(
                        c -> c.skipStreaming(false).threshold(2).halfOpenAfter(HALF_OPEN_AFTER));
            case RETRY -> createRetryInterceptor(RandomChain::twice);
            case RETRY_WITH_ATTEMPT_TIMEOUT -> createRetryInterceptor(r -> twice(r).attemptTimeout(ofMillis(25)));
            case FALLBACK ->
                createFallbackInterceptor(f -> f.skipStreaming(false)
                        .asyncHandler((call, status) -> later().thenApply(how -> switch (how) {
                            case 0 -> Wire.response("fallback");
                            case 1 -> null;
                            default -> raise(new Expected());
                        })));
            case RELOADABLE -> {
                reloadable.add(createReloadableInterceptors(version(0)));
                yield reloadable.get(reloadable.size() - 1);
            }
            case HEDGE ->
                createHedgeInterceptor(h -> h.methods("*").delay(ofMillis(5)).budget(1));
            case FAULT -> createFaultInterceptor(f -> f.rate(0.5).delay(ofMillis(7)));
            case SHARED_LIMIT ->
                createRateLimitInterceptor(r -> r.limit(1000)
                        .storeTimeout(ofMillis(40))
                        .store((key, limit, period, wanted) -> later().thenApply(how -> switch (how) {
                            case 0 -> new RateLimitStore.Lease(wanted, period);
                            case 1 -> new RateLimitStore.Lease(wanted / 2, ofMillis(10));
                            case 2 -> new RateLimitStore.Lease(wanted, Duration.ZERO);
                            default -> raise(new Expected());
                        })));
            case VALIDATION -> createValidationInterceptor();
            case LOGGER -> createLoggerInterceptor();
            case FILTER ->
                createInterceptor((call, next) -> next.onRequest(message -> message)
                        .onResponse(message -> message)
                        .proceed());
            case GUARD ->
                createInterceptor((call, next) -> later().thenCompose(how -> decide(how, next, next::proceed)));
            case RACER ->
                createInterceptor((call, next) -> {
                    CompletionStage<RpcResult> result = next.proceed();
                    CompletableFuture<RpcResult> first = new CompletableFuture<>();
                    result.thenAccept(first::complete);
                    CompletionStage<RpcResult> own = later().thenCompose(how -> decide(how, next, () -> result));
                    own.whenComplete((answer, error) -> {
                        if (error == null) {
                            first.complete(answer);
                        } else {
                            first.completeExceptionally(error);
                        }
                    });
                    return first;
                });
        };
    }

    private static CompletionStage<RpcResult> decide(
            int how, Next next, Supplier<CompletionStage<RpcResult>> harmless) {
        return switch (how) {
            case 0 -> harmless.get();
            case 1 -> next.respond(Wire.response("interceptor"));
            case 2 -> next.fail(Status.UNAVAILABLE);
            default -> raise(new Expected());
        };
    }

    private CompletionStage<Integer> later() {
        CompletableFuture<Integer> decision = new CompletableFuture<>();
        decisions.add(decision::complete);
        return decision;
    }

    private static RetryOptions.Builder twice(RetryOptions.Builder retry) {
        return retry.skipStreaming(false).maxRetries(2).initialDelay(ofMillis(10));
    }

    /** The only exception that may reach the log. */
    static final class Expected extends RuntimeException {
        private static final long serialVersionUID = 1;

        Expected() {
            super("expected fault", null, false, false);
        }
    }
}
