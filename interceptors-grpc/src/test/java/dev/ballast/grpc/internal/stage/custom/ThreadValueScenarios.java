package dev.ballast.grpc.internal.stage.custom;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.internal.adapter.Witness;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import io.grpc.Context;
import io.grpc.Status;
import io.micrometer.context.ContextRegistry;
import io.opentelemetry.api.trace.Span;
import io.opentelemetry.api.trace.SpanContext;
import io.opentelemetry.api.trace.TraceFlags;
import io.opentelemetry.api.trace.TraceState;
import io.opentelemetry.context.ContextKey;
import io.opentelemetry.context.Scope;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.slf4j.MDC;

/** What a function has put on its thread at {@code proceed} goes with its call, and with no other. */
public abstract class ThreadValueScenarios extends Scenarios {
    protected ThreadValueScenarios(Transport transport) {
        super(transport);
    }

    private static final Context.Key<String> IN_GRPC = Context.key("id");
    private static final ContextKey<String> IN_TRACE = ContextKey.named("id");
    private static final String NONE = everywhere(null);

    private record Sight(String method, String values) {}

    /** One for each test: a caller can have its answer, and the test unregister this, before the function's thread is restored. */
    @SuppressWarnings("ThreadLocalUsage")
    private final ThreadLocal<String> inLocal = new ThreadLocal<>();

    private final List<Sight> inside = new CopyOnWriteArrayList<>();
    private final List<Sight> outside = new CopyOnWriteArrayList<>();

    @BeforeEach
    protected void register() {
        ContextRegistry.getInstance().registerThreadLocalAccessor("id", inLocal);
    }

    @AfterEach
    protected void unregister() {
        ContextRegistry.getInstance().removeThreadLocalAccessor("id");
    }

    private String values() {
        return MDC.get("id") + " " + IN_GRPC.get() + " "
                + io.opentelemetry.context.Context.current().get(IN_TRACE) + " " + inLocal.get();
    }

    private static String everywhere(String id) {
        return id + " " + id + " " + id + " " + id;
    }

    /** Puts the id in all four places, or with null removes it from them. Gives what undoes that. */
    @SuppressWarnings("MustBeClosedChecker")
    private Runnable put(String id) {
        String mdc = MDC.get("id");
        String local = inLocal.get();
        setMdc(id);
        inLocal.set(id);
        Context context = Context.current().withValue(IN_GRPC, id);
        Context previous = context.attach();
        Scope scope =
                io.opentelemetry.context.Context.current().with(IN_TRACE, id).makeCurrent();
        return () -> {
            scope.close();
            context.detach(previous);
            inLocal.set(local);
            setMdc(mdc);
        };
    }

    private static void setMdc(String id) {
        if (id == null) {
            MDC.remove("id");
        } else {
            MDC.put("id", id);
        }
    }

    private <T> T with(String id, Supplier<T> work) {
        Runnable undo = put(id);
        try {
            return work.get();
        } finally {
            undo.run();
        }
    }

    private Witness noting(List<Sight> sights) {
        return new Witness((method, argument, proceed) -> {
            sights.add(new Sight(method, values()));
            proceed.run();
        });
    }

    /** Sets the id around each step of a call, as an interceptor that does not use Ballast would. */
    private Witness setting(String id) {
        return new Witness((method, argument, proceed) -> with(id, () -> {
            proceed.run();
            return null;
        }));
    }

    private Caller start(Side side, Witness outer, RpcInterceptor chain) {
        return side == Side.SERVER
                ? rig.serve(outer, chain, noting(inside)).connect()
                : rig.serve().connect(outer, chain, noting(inside));
    }

    private static Set<String> inward(Side side) {
        return side == Side.SERVER
                ? Set.of("startCall", "onReady", "onMessage", "onHalfClose", "onComplete", "onCancel")
                : Set.of("newCall", "start", "sendMessage", "halfClose");
    }

    /** The values at each step towards the handler or the server, once the given number of attempts have ended. */
    private Stream<String> seenInside(Side side, int attempts) {
        String last = side == Side.SERVER ? "onComplete" : "onClose";
        Eventually.asserted(() -> assertThat(inside)
                .filteredOn(sight -> sight.method().equals(last))
                .hasSize(attempts));
        return inside.stream()
                .filter(sight -> inward(side).contains(sight.method()))
                .map(Sight::values);
    }

    @EveryCombination
    void valuesSetAroundProceedReachEveryStepInsideAndNoneOutside(Side side, Kind kind) {
        start(side, noting(outside), createInterceptor((call, next) -> with("42", next::proceed)))
                .call(kind)
                .expectOk("hi");

        assertThat(seenInside(side, 1)).containsOnly(everywhere("42"));
        assertThat(outside).map(Sight::values).containsOnly(NONE);
    }

    @EveryCombination(except = {"SERVER_STREAM", "CLIENT_STREAM"})
    void valuesThatAreNeverRemovedGoWithTheCallAndLeaveItsThreads(Side side, Kind kind) {
        AtomicInteger calls = new AtomicInteger();
        Witness afterwards = new Witness((method, argument, proceed) -> {
            proceed.run();
            outside.add(new Sight(method, values()));
        });
        Caller caller = start(side, afterwards, createInterceptor((call, next) -> {
            if (calls.incrementAndGet() == 1) {
                put("42");
            }
            return next.proceed();
        }));

        caller.call(kind).expectOk("hi");
        assertThat(seenInside(side, 1)).containsOnly(everywhere("42"));
        inside.clear();
        caller.call(kind).expectOk("hi");

        assertThat(seenInside(side, 1)).containsOnly(NONE);
        assertThat(outside).map(Sight::values).containsOnly(NONE);
        assertThat(values()).isEqualTo(NONE);
    }

    @EveryCombination(except = {"SERVER_STREAM", "CLIENT_STREAM"})
    void aFunctionChangesOrRemovesWhatAnOuterInterceptorHasSet(Side side, Kind kind, boolean removes) {
        String id = removes ? null : "inner";

        start(side, setting("outer"), createInterceptor((call, next) -> with(id, next::proceed)))
                .call(kind)
                .expectOk("hi");

        assertThat(seenInside(side, 1)).containsOnly(everywhere(id));
    }

    @EveryCombination
    void whatAnOuterInterceptorSetsForOneStepStillReachesThatStep(Side side) {
        Witness naming = new Witness((method, argument, proceed) -> {
            try (MDC.MDCCloseable step = MDC.putCloseable("step", method)) {
                proceed.run();
            }
        });
        List<String> steps = new CopyOnWriteArrayList<>();
        Witness reading = new Witness((method, argument, proceed) -> {
            if (inward(side).contains(method)) {
                steps.add(method.equals(MDC.get("step")) + " " + MDC.get("id"));
            }
            proceed.run();
        });
        RpcInterceptor function = createInterceptor((call, next) -> with("42", next::proceed));
        Caller caller = side == Side.SERVER
                ? rig.serve(naming, function, reading).connect()
                : rig.serve().connect(naming, function, reading);

        caller.call().expectOk("hi");

        assertThat(steps).containsOnly("true 42");
    }

    @EveryCombination
    void theValuesFollowTheCallThroughQueueAndBackoff(Side side) {
        service.script(holding(), failing(UNAVAILABLE), echo());
        Caller caller = start(
                side,
                noting(outside),
                chain(
                        createInterceptor((call, next) -> with(call.headers().get(Wire.NOTE), next::proceed)),
                        Chains.withOnePermit(o -> o.retry(Chains::quickly))));
        caller.withHeader(Wire.NOTE, "ann").call().awaitArrival();
        service.run(0);
        SentCall bob = caller.withHeader(Wire.NOTE, "bob").call().awaitArrival();

        service.run(0).reply("done");

        bob.expectOk("hi");
        assertThat(inside)
                .filteredOn(sight -> sight.method().startsWith("start"))
                .map(Sight::values)
                .containsExactly(everywhere("ann"), everywhere("bob"), everywhere("bob"));
        assertThat(outside).map(Sight::values).containsOnly(NONE);
    }

    @EveryCombination(except = {"SERVER_STREAM", "CLIENT_STREAM"})
    void aLateProceedTakesAllFromTheFunctionsThreadAndOnlyTheMdcFromAnother(
            Side side, Kind kind, boolean beforeWaiting) {
        start(side, noting(outside), createInterceptor((call, next) -> {
                    if (beforeWaiting) {
                        put("42");
                    }
                    return CompletableFuture.supplyAsync(
                                    () -> beforeWaiting ? next.proceed() : with("42", next::proceed), rig.pool())
                            .thenCompose(result -> result);
                }))
                .call(kind)
                .expectOk("hi");

        assertThat(seenInside(side, 1)).containsOnly(beforeWaiting ? everywhere("42") : "42 null null null");
        assertThat(outside).map(Sight::values).containsOnly(NONE);
    }

    @EveryCombination
    void theStagesInsideSeeTheValuesAsAnOutcomeComesBack(Side side) {
        List<String> seen = new CopyOnWriteArrayList<>();
        service.script(failing(UNAVAILABLE));
        RpcInterceptor retry = createRetryInterceptor(r -> r.retryIf(status -> noted(seen, false)));

        rig.start(
                        side,
                        chain(
                                createInterceptor((call, next) -> with("42", next::proceed)),
                                retry,
                                createInterceptor((call, next) -> next.proceed())))
                .call()
                .expect(UNAVAILABLE);

        assertThat(seen).containsExactly("42");
    }

    @Tag(Without.CLIENT)
    @Test
    void aClientsInnermostStageSeesTheValuesAsAnOutcomeComesBack() {
        List<String> seen = new CopyOnWriteArrayList<>();
        service.script(failing(UNAVAILABLE));
        RpcInterceptor retry = createRetryInterceptor(r -> r.retryIf(status -> {
            seen.add(values());
            return false;
        }));

        rig.start(Side.CLIENT, chain(createInterceptor((call, next) -> with("42", next::proceed)), retry))
                .call()
                .expect(UNAVAILABLE);

        assertThat(seen).containsExactly("42 42 42 42");
    }

    @EveryCombination
    void aContextThatTheFunctionCancelsAsItReturnsDoesNotCancelTheCall(Side side) {
        service.script(run -> run.reply("cancelled: " + run.context().isCancelled()));

        rig.start(side, createInterceptor((call, next) -> {
                    try (Context.CancellableContext own = Context.current().withCancellation()) {
                        return own.call(next::proceed);
                    }
                }))
                .call()
                .expectOk("cancelled: false");
    }

    @EveryCombination
    void aLateProceedTakesNothingFromAThreadThatHoldsAnotherCallersValues(Side side) {
        CompletableFuture<Void> token = new CompletableFuture<>();
        SentCall reply = start(
                        side, setting("bob"), createInterceptor((call, next) -> token.thenCompose(t -> next.proceed())))
                .call();
        Eventually.until("the function waits", () -> token.getNumberOfDependents() > 0);

        try (MDC.MDCCloseable role = MDC.putCloseable("role", "admin")) {
            with("ann", () -> token.complete(null));
        }

        reply.expectOk("hi");
        assertThat(seenInside(side, 1)).containsOnly(everywhere("bob"));
        assertThat(service.run(0).mdc()).doesNotContainKey("role");
    }

    @EveryCombination
    void anMdcValueLeftOnAThreadOfTheUsersGoesOnlyWithTheCallsThatPutIt(Side side) {
        ExecutorService thread = Executors.newSingleThreadExecutor();
        try {
            Caller caller = start(
                    side,
                    noting(outside),
                    createInterceptor((call, next) -> CompletableFuture.supplyAsync(
                                    () -> {
                                        if (call.headers().containsKey(Wire.NOTE)) {
                                            MDC.put("id", "42");
                                        }
                                        return next.proceed();
                                    },
                                    thread)
                            .thenCompose(result -> result)));

            caller.withHeader(Wire.NOTE, "put").call().expectOk("hi");
            caller.call().expectOk("hi");
            caller.withHeader(Wire.NOTE, "put").call().expectOk("hi");
        } finally {
            thread.shutdown();
        }

        assertThat(inside)
                .filteredOn(sight -> sight.method().startsWith("start"))
                .map(Sight::values)
                .containsExactly("42 null null null", NONE, "42 null null null");
    }

    protected enum Releaser {
        ANOTHER_FUNCTION,
        ANOTHER_CONTEXT
    }

    @EveryCombination
    void anAnonymousCallTakesNothingFromTheCallThatReleasesIt(Side side, Releaser releaser) {
        CompletableFuture<Void> token = new CompletableFuture<>();
        Caller caller = start(side, noting(outside), createInterceptor((call, next) -> {
            if (call.headers().get(Wire.NOTE) == null) {
                return token.thenCompose(t -> next.proceed());
            }
            with("ann", () -> token.complete(null));
            return next.fail(Status.ABORTED);
        }));
        SentCall anonymous = caller.call();
        Eventually.until("the function waits", () -> token.getNumberOfDependents() > 0);

        if (releaser == Releaser.ANOTHER_FUNCTION) {
            caller.withHeader(Wire.NOTE, "ann").call().expect(Status.Code.ABORTED);
        } else {
            try (Context.CancellableContext handlers = Context.current().withCancellation()) {
                handlers.run(() -> with("ann", () -> token.complete(null)));
            }
        }

        anonymous.expectOk("hi");
        assertThat(seenInside(side, 1)).containsOnly(NONE);
    }

    @EveryCombination
    void aResultThatAnotherCallReleasesLeavesWithoutThatCallsValues(Side side) {
        CompletableFuture<Void> audited = new CompletableFuture<>();
        CompletableFuture<Void> handled = new CompletableFuture<>();
        service.script(holding());
        SentCall reply = start(
                        side,
                        noting(outside),
                        createInterceptor((call, next) -> next.proceed().thenCompose(result -> {
                            handled.complete(null);
                            return audited.thenApply(done -> result);
                        })))
                .call();
        service.run(0).awaitReturn().reply("done");
        handled.join();

        with("ann", () -> audited.complete(null));

        reply.expectOk("done");
        assertThat(outside).map(Sight::values).containsOnly(NONE);
    }

    @EveryCombination
    void theValuesOfAFunctionThatRefusesTheCallDoNotReachTheOutside(Side side) {
        start(side, noting(outside), createInterceptor((call, next) -> {
                    put("42");
                    return next.fail(Status.UNAUTHENTICATED);
                }))
                .call()
                .expect(Status.Code.UNAUTHENTICATED);

        assertThat(outside).map(Sight::values).containsOnly(NONE);
    }

    @EveryCombination(except = {"SERVER_STREAM", "CLIENT_STREAM"})
    void aFunctionsFiltersAndResultSeeItsOwnValuesAndNotThoseOfOneInside(Side side, Kind kind) {
        List<String> seen = new CopyOnWriteArrayList<>();
        RpcInterceptor outer = createInterceptor((call, next) -> {
            MDC.put("id", "outer");
            return next.onRequest(message -> noted(seen, message))
                    .onResponse(message -> noted(seen, message))
                    .proceed()
                    .thenApply(result -> noted(seen, result));
        });

        start(side, noting(outside), chain(outer, createInterceptor((call, next) -> with("inner", next::proceed))))
                .call(kind)
                .expectOk("hi");

        assertThat(seen).containsExactly("outer", "outer", "outer");
        assertThat(seenInside(side, 1)).containsOnly(everywhere("inner"));
    }

    @EveryCombination
    void aResponseFilterKeepsItsContextValueBesideAFunctionThatChangesTheThread(Side side) {
        RpcInterceptor signing = createInterceptor((call, next) -> next.withValue(IN_GRPC, "ann")
                .onResponse(message -> Wire.response("for " + IN_GRPC.get()))
                .proceed());

        start(side, noting(outside), chain(signing, createInterceptor((call, next) -> with("42", next::proceed))))
                .call(Kind.SERVER_STREAM)
                .expectOk("for ann");
    }

    @Tag(Without.SERVER)
    @EveryCombination
    void aLateProceedKeepsTheCallsSpanAndTakesTheMdcOnlyBesideASpanOfItsTrace(boolean sameTrace) {
        Span calls = span("1", "a");
        Span late = span(sameTrace ? "1" : "2", "b");
        service.script(run -> run.reply(Span.current().getSpanContext().getSpanId()));
        Witness tracing = new Witness((method, argument, proceed) -> io.opentelemetry.context.Context.root()
                .with(calls)
                .wrap(proceed)
                .run());
        RpcInterceptor function = createInterceptor((call, next) -> CompletableFuture.supplyAsync(
                        io.opentelemetry.context.Context.root().with(late).wrapSupplier(() -> {
                            try (MDC.MDCCloseable id = MDC.putCloseable("id", "42")) {
                                return next.proceed();
                            }
                        }),
                        rig.pool())
                .thenCompose(result -> result));

        rig.serve(tracing, function)
                .connect()
                .call()
                .expectOk(calls.getSpanContext().getSpanId());

        assertThat(service.run(0).mdc().get("id")).isEqualTo(sameTrace ? "42" : null);
    }

    private static Span span(String traceDigit, String spanDigit) {
        return Span.wrap(SpanContext.create(
                traceDigit.repeat(32), spanDigit.repeat(16), TraceFlags.getSampled(), TraceState.getDefault()));
    }

    private static <T> T noted(List<String> seen, T value) {
        seen.add(MDC.get("id"));
        return value;
    }
}
