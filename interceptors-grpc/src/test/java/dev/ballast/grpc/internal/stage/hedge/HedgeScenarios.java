package dev.ballast.grpc.internal.stage.hedge;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createHedgeInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.ALREADY_EXISTS;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.FAILED_PRECONDITION;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OUT_OF_RANGE;
import static io.grpc.Status.Code.PERMISSION_DENIED;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAUTHENTICATED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static io.grpc.Status.Code.UNIMPLEMENTED;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Attributes;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

/** Two attempts at once, with a fixed delay. */
public abstract class HedgeScenarios extends Scenarios {
    private static final Duration DELAY = ofMillis(50);

    private final MeterRegistry meters = new SimpleMeterRegistry();

    protected HedgeScenarios(Transport transport) {
        super(transport);
    }

    private RpcInterceptor hedge() {
        return createHedgeInterceptor(h -> h.delay(DELAY).budget(1).methods("*").metrics(meters));
    }

    /** A call whose two attempts both wait for the test. */
    private SentCall hedged(Caller caller, Stub stub) {
        int before = service.runs().size();
        SentCall reply = caller.call(stub);
        service.run(before);
        rig.time().advance(DELAY);
        service.run(before + 1);
        return reply;
    }

    private double count(String result) {
        return meters.get("ballast.hedges").tag("result", result).counter().count();
    }

    private static Metadata note(String text) {
        Metadata note = new Metadata();
        note.put(Wire.NOTE, text);
        return note;
    }

    @EveryCombination
    void theFirstSuccessWinsAndTheOtherAttemptIsCancelled(Stub stub, boolean hedgeWins) {
        service.script(holding());
        SentCall reply = hedged(rig.startVirtual(Side.CLIENT, this::hedge), stub);

        service.run(hedgeWins ? 1 : 0).reply("winner");

        reply.expectOk("winner");
        service.run(hedgeWins ? 0 : 1).awaitCancel();
        assertThat(service.run(1)
                        .headers()
                        .get(Metadata.Key.of("grpc-previous-rpc-attempts", Metadata.ASCII_STRING_MARSHALLER)))
                .isEqualTo("1");
        assertThat(List.of(count("sent"), count("won"))).containsExactly(1.0, hedgeWins ? 1.0 : 0.0);
    }

    @EveryCombination
    void aFailureThatTheOtherAttemptMightNotShareWaitsAndOnlyTheWinnersMetadataArrives(boolean hedgeFails) {
        service.script(holding());
        Caller caller = rig.startVirtual(Side.CLIENT, () -> chain(hedge(), createLoggerInterceptor()));
        SentCall reply = caller.call();
        service.run(0);
        rig.time().advance(DELAY);
        Run loser = service.run(hedgeFails ? 1 : 0);
        Run winner = service.run(hedgeFails ? 0 : 1);

        loser.call().sendHeaders(note("loser"));
        loser.call().close(Status.UNAVAILABLE, note("loser"));
        logs.await("UNAVAILABLE");
        assertThat(reply.isDone()).isFalse();
        winner.call().sendHeaders(note("winner's header"));
        winner.call().sendMessage(Wire.response("done"));
        winner.call().close(Status.OK, note("winner's trailer"));

        reply.expectOk("done");
        assertThat(reply.headers())
                .singleElement()
                .satisfies(headers -> assertThat(headers.getAll(Wire.NOTE)).containsExactly("winner's header"));
        assertThat(reply.trailers().getAll(Wire.NOTE)).containsExactly("winner's trailer");
        assertThat(reply.headers().get(0).get(Wire.PREVIOUS_ATTEMPTS)).isEqualTo(hedgeFails ? null : "1");
    }

    @EveryCombination
    void anAnswerAboutTheRequestEndsTheCallAtOnceAndEarnsAHedge(boolean ofTheHedge) {
        service.script(holding());
        Caller caller = rig.startVirtual(Side.CLIENT, this::hedge);
        List<Status.Code> codes = ofTheHedge
                ? List.of(NOT_FOUND, PERMISSION_DENIED, INVALID_ARGUMENT, FAILED_PRECONDITION, UNAUTHENTICATED)
                : List.of(NOT_FOUND, PERMISSION_DENIED, OUT_OF_RANGE, ALREADY_EXISTS, UNIMPLEMENTED);
        for (Status.Code code : codes) {
            int first = service.runs().size();
            SentCall reply = hedged(caller, Stub.BLOCKING);

            service.run(first + (ofTheHedge ? 1 : 0)).fail(code);

            reply.expect(code);
            service.run(first + (ofTheHedge ? 0 : 1)).awaitCancel();
        }
    }

    @Test
    void aHedgesFailureThatMayBeItsOwnDoesNotCostTheFirstAttemptsSuccess() {
        service.script(holding());
        Caller caller = rig.startVirtual(Side.CLIENT, () -> chain(hedge(), createLoggerInterceptor()));
        for (Status.Code code : List.of(ABORTED, ALREADY_EXISTS, UNIMPLEMENTED, INTERNAL)) {
            int first = service.runs().size();
            SentCall reply = hedged(caller, Stub.BLOCKING);
            service.run(first + 1).fail(code);
            logs.await(code.name());

            service.run(first).reply("done");

            reply.expectOk("done");
        }
    }

    @EveryCombination
    void aSecondDeleteThatFindsNothingGivesTheFirstTimeToAnswer(boolean firstAnswers, boolean notFound) {
        Status.Code code = notFound ? NOT_FOUND : FAILED_PRECONDITION;
        service.script(holding());
        rig.time().advance(Duration.ofSeconds(1));
        SentCall reply = rig.startVirtual(Side.CLIENT, () -> chain(hedge(), createLoggerInterceptor()))
                .call(Kind.UNARY.method().toBuilder().setIdempotent(true).build());
        Run first = service.run(0);
        rig.time().advance(DELAY);
        service.run(1).fail(code);

        assertThat(rig.awaitBackoff()).isEqualTo(DELAY);

        if (firstAnswers) {
            first.reply("deleted");
            reply.expectOk("deleted");
        } else {
            rig.time().advance(DELAY);
            reply.expect(code);
            first.awaitCancel();
        }
    }

    @Test
    void aHedgeThatGetsNoTokenDoesNotCostTheFirstAttemptsSuccess() {
        service.script(holding());
        AtomicBoolean first = new AtomicBoolean(true);
        CallCredentials onlyOnce = new CallCredentials() {
            @Override
            public void applyRequestMetadata(RequestInfo info, Executor executor, MetadataApplier applier) {
                if (first.getAndSet(false)) {
                    applier.apply(new Metadata());
                } else {
                    applier.fail(Status.UNAUTHENTICATED);
                }
            }
        };
        SentCall reply = rig.startVirtual(Side.CLIENT, () -> chain(hedge(), createLoggerInterceptor()))
                .withOptions(options -> options.withCallCredentials(onlyOnce))
                .call();
        Run only = service.run(0);
        rig.time().advance(DELAY);
        logs.await("UNAUTHENTICATED");

        only.reply("done");

        reply.expectOk("done");
    }

    @Test
    void aHedgeThatAnInnerInterceptorDeniesDoesNotCostTheFirstAttemptsSuccess() {
        service.script(holding());
        Tap deniesTheHedge = new Tap(headers -> {
            if (headers.containsKey(Wire.PREVIOUS_ATTEMPTS)) {
                throw Status.PERMISSION_DENIED.asRuntimeException();
            }
        });
        SentCall reply = rig.start(
                        Side.CLIENT, rig.time().use(() -> chain(hedge(), createLoggerInterceptor())), deniesTheHedge)
                .call();
        Run only = service.run(0);

        rig.time().advance(DELAY);
        logs.await("PERMISSION_DENIED");
        only.reply("done");

        reply.expectOk("done");
    }

    @Test
    void theHedgesAnswerReplacesAFailureAndTakesNoneOfItsPushback() {
        service.script(holding());
        SentCall reply =
                hedged(rig.startVirtual(Side.CLIENT, () -> chain(hedge(), createLoggerInterceptor())), Stub.BLOCKING);
        service.run(0).call().close(Status.UNAVAILABLE, Wire.metadata(Wire.PUSHBACK, "-1"));
        logs.await("UNAVAILABLE");

        service.run(1).fail(NOT_FOUND);

        assertThat(reply.expect(NOT_FOUND).trailers().get(Wire.PUSHBACK)).isNull();
    }

    @Test
    void ifBothFailTheCallerGetsWhatItWouldHaveWithoutAHedge() {
        service.script(holding());
        SentCall reply = hedged(rig.startVirtual(Side.CLIENT, this::hedge), Stub.BLOCKING);

        service.run(0).fail(INTERNAL);
        service.run(1).fail(ABORTED);

        reply.expect(INTERNAL);
    }

    @Test
    void aTimeoutEndsBothAttempts() {
        service.script(holding());
        SentCall reply =
                hedged(rig.startVirtual(Side.CLIENT, () -> chain(createTimeoutInterceptor(), hedge())), Stub.BLOCKING);

        rig.time().advance(Duration.ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms");
        service.runs().forEach(Run::awaitCancel);
    }

    @EveryCombination
    void inAnyOrderTheBreakerCountsOnceAndRetryGainsOneAttempt(boolean hedgeFirst) {
        service.script(holding());
        Caller caller = rig.startVirtual(Side.CLIENT, () -> {
            RpcInterceptor chain = createDefaultInterceptors(o -> o.circuitBreaker(c -> c.threshold(2))
                    .retry(r -> r.maxRetries(1).initialDelay(Duration.ofSeconds(1))));
            return hedgeFirst ? chain(hedge(), chain) : chain(chain, hedge());
        });
        SentCall reply = hedged(caller, Stub.BLOCKING);

        service.runs().forEach(run -> run.fail(UNAVAILABLE));
        rig.passBackoff();
        Run retry = service.run(2);
        assertThat(rig.backoffs()).as("timers for a hedge").isEmpty();
        retry.fail(UNAVAILABLE);

        reply.expect(UNAVAILABLE, Run.SCRIPTED);
        assertThat(service.runs()).hasSize(3);
        service.script(echo());
        caller.call("the breaker is closed").expectOk("the breaker is closed");
    }

    @Test
    void aHedgeIsAnEventWithItsDelay() {
        service.script(holding());
        List<ChainEvent> events = new CopyOnWriteArrayList<>();
        Caller caller = rig.startVirtual(
                Side.CLIENT,
                () -> createHedgeInterceptor(h -> h.delay(DELAY).methods("*").onEvent(events::add)));
        rig.time().advance(Duration.ofSeconds(1));

        hedged(caller, Stub.BLOCKING);

        assertThat(events)
                .containsExactly(
                        new ChainEvent.Hedge(Side.CLIENT, Kind.UNARY.method().getFullMethodName(), DELAY));
    }

    @Test
    void anAnswerInTimeLeavesNoTimer() {
        service.script(echo());

        rig.startVirtual(Side.CLIENT, this::hedge).call().expectOk("hi");

        assertThat(rig.time().pending()).isEmpty();
    }

    @Test
    void noHedgeIsPlannedForAfterTheDeadline() {
        service.script(holding());
        Supplier<RpcInterceptor> lateHedge = () ->
                createHedgeInterceptor(h -> h.delay(Duration.ofSeconds(40)).methods("*"));
        rig.startVirtual(Side.CLIENT, () -> chain(createTimeoutInterceptor(), lateHedge.get()))
                .call();
        service.run(0);

        assertThat(rig.time().pending()).containsExactly(Duration.ofSeconds(30));
    }

    @Test
    void anEmptyBudgetLeavesTheCallAlone() {
        service.script(holding());
        Caller caller = rig.startVirtual(Side.CLIENT, this::hedge);
        hedged(caller, Stub.BLOCKING);
        SentCall reply = caller.call();
        Run only = service.run(2);

        rig.time().advance(DELAY);
        only.reply("alone");

        reply.expectOk("alone");
        assertThat(List.of(count("sent"), count("denied"))).containsExactly(1.0, 1.0);
    }

    @EveryCombination
    void overloadOrPushbackStopsHedgesForAWhile(boolean pushback) {
        Metadata trailers = new Metadata();
        trailers.put(Wire.PUSHBACK, "-1");
        service.script(pushback ? failing(UNAVAILABLE, trailers) : failing(RESOURCE_EXHAUSTED), holding());
        Caller caller = rig.startVirtual(Side.CLIENT, this::hedge);
        caller.call().status();

        caller.call();
        service.run(1);
        rig.time().advance(Duration.ofSeconds(1));
        assertThat(List.of(count("sent"), count("denied"))).containsExactly(0.0, 1.0);

        hedged(caller, Stub.BLOCKING);
        assertThat(count("sent")).isEqualTo(1);
    }

    @EveryCombination
    void onlyAClientsUnaryCallsOfSafeMethodsAreHedged(Side side, Kind kind, boolean named) {
        service.script(holding());
        rig.startVirtual(side, () -> named ? hedge() : createHedgeInterceptor(h -> h.delay(DELAY)))
                .call(kind);
        service.run(0);

        assertThat(rig.backoffs()).hasSize(side == Side.CLIENT && kind == Kind.UNARY && named ? 1 : 0);
    }

    @Test
    void namingOneMethodHedgesNoOther() {
        service.script(holding());
        rig.startVirtual(
                        Side.CLIENT,
                        () -> createHedgeInterceptor(h -> h.delay(DELAY).methods("shop.Shop/Get")))
                .call();
        service.run(0);

        assertThat(rig.backoffs()).isEmpty();
    }

    @Test
    void aFailureIsNotLostToAHedgeThatHangs() {
        service.script(holding());
        SentCall reply = hedged(
                rig.startVirtual(
                        Side.CLIENT, () -> chain(hedge(), createTimeoutInterceptor(), createLoggerInterceptor())),
                Stub.BLOCKING);
        service.run(0).fail(INTERNAL);
        logs.await("INTERNAL");

        rig.time().advance(Duration.ofSeconds(30).minus(DELAY));

        reply.expect(INTERNAL);
    }

    @Test
    void aPushbackThatOnlyTheHedgeGotStopsTheRetries() {
        Metadata stop = new Metadata();
        stop.put(Wire.PUSHBACK, "-1");
        service.script(holding(), failing(UNAVAILABLE, stop));
        SentCall reply =
                hedged(rig.startVirtual(Side.CLIENT, () -> chain(createRetryInterceptor(), hedge())), Stub.BLOCKING);

        service.run(0).fail(UNAVAILABLE);

        assertThat(reply.expect(UNAVAILABLE).trailers().get(Wire.PUSHBACK)).isEqualTo("-1");
    }

    @Test
    void aChainThatIsAddedSeparatelyInsideNeitherRetriesNorCountsTheHedge() {
        service.script(holding(), failing(UNAVAILABLE));
        Caller caller = rig.serve()
                .connect(
                        rig.time().use(this::hedge),
                        createDefaultInterceptors(
                                o -> o.circuitBreaker(c -> c.threshold(2)).retry(Chains::quickly)));
        SentCall reply = hedged(caller, Stub.BLOCKING);

        service.run(0).fail(UNAVAILABLE);

        reply.expect(UNAVAILABLE);
        assertThat(service.runs()).hasSize(5);
        caller.call().expect(UNAVAILABLE, Run.SCRIPTED);
    }

    @EveryCombination
    void theLosingAttemptsExceptionIsLoggedInAnyOrder(boolean hedgeFirst) {
        service.script(holding());
        Tap breaksTheHedge = new Tap(headers -> {
            if (headers.containsKey(Wire.PREVIOUS_ATTEMPTS)) {
                throw new IllegalStateException("the hedge broke");
            }
        });
        RpcInterceptor both = rig.time()
                .use(() -> hedgeFirst
                        ? chain(hedge(), createDefaultInterceptors())
                        : chain(createDefaultInterceptors(), hedge()));
        SentCall reply = rig.start(Side.CLIENT, both, breaksTheHedge).call();
        Run first = service.run(0);

        rig.time().advance(DELAY);
        first.reply("done");

        reply.expectOk("done");
        assertThat(logs.aboveDebug())
                .singleElement()
                .satisfies(line -> assertThat(line.text()).contains("the hedge broke"));
    }

    @Test
    void theFirstAttemptDescribesTheMissedDeadlineAlsoAfterTheHedgeHasFailed() {
        service.script(holding());
        Caller caller = rig.startVirtual(Side.CLIENT, () -> chain(hedge(), createLoggerInterceptor()));
        SentCall reply = hedged(caller.withDeadline(Duration.ofMinutes(1)), Stub.ASYNC);
        service.run(1).fail(INTERNAL);
        logs.await("INTERNAL");

        Duration untilTheDeadline = rig.time().pending().get(0);
        rig.time().advance(untilTheDeadline);
        service.run(0).fail(DEADLINE_EXCEEDED);

        reply.expect(DEADLINE_EXCEEDED, Run.SCRIPTED);
    }

    @EveryCombination
    void theCallHasTheAttributesOfTheAttemptThatWon(boolean hedgeWins) {
        service.script(holding());
        Attributes.Key<Integer> number = Attributes.Key.create("attempt");
        AtomicInteger attempts = new AtomicInteger();
        ClientInterceptor numbering = new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                Attributes own = Attributes.newBuilder()
                        .set(number, attempts.getAndIncrement())
                        .build();
                return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
                    @Override
                    public Attributes getAttributes() {
                        return own;
                    }
                };
            }
        };
        ClientCall<Request, Response> call = rig.serve()
                .connect(rig.time().use(this::hedge), numbering)
                .channel()
                .newCall(Kind.UNARY.method(), CallOptions.DEFAULT);
        Future<Response> reply = ClientCalls.futureUnaryCall(call, Wire.request("hi"));
        service.run(0);
        rig.time().advance(DELAY);
        service.run(1);
        int winner = hedgeWins ? 1 : 0;

        service.run(winner).reply("done");

        Eventually.until("the call has ended", reply::isDone);
        assertThat(call.getAttributes().get(number)).isEqualTo(winner);
    }
}
