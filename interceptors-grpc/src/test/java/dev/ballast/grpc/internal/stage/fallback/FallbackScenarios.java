package dev.ballast.grpc.internal.stage.fallback;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getOtherMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DATA_LOSS;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static io.grpc.Status.Code.UNKNOWN;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.options.FallbackOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/** Which failures a fallback answers, and with what. */
public abstract class FallbackScenarios extends Scenarios {
    protected FallbackScenarios(Transport transport) {
        super(transport);
    }

    private static final Response SPARE = response("spare");

    private final AtomicInteger fallbacks = new AtomicInteger();

    private FallbackOptions.Builder spare(FallbackOptions.Builder options) {
        return options.handler((call, status) -> {
            fallbacks.incrementAndGet();
            return SPARE;
        });
    }

    private Caller startFailing(Side side, Consumer<FallbackOptions.Builder> options) {
        service.script(failing(DATA_LOSS, Wire.metadata(Wire.NOTE, "original")));
        return rig.start(side, createDefaultInterceptors(o -> o.fallback(options)));
    }

    @EveryCombination
    void itAnswersOnceAfterTheLastOfFourAttempts(Side side, Stub stub) {
        service.script(failing(UNAVAILABLE));

        rig.start(side, createDefaultInterceptors(o -> o.retry(Chains::quickly).fallback(this::spare)))
                .call(stub)
                .expectOk("spare");

        assertThat(service.runs()).hasSize(4);
        assertThat(fallbacks).hasValue(1);
    }

    @EveryCombination
    void itStaysOutWhenARetryRecovers(Side side) {
        service.script(failing(UNAVAILABLE), echo());

        rig.start(side, createDefaultInterceptors(o -> o.retry(Chains::quickly).fallback(this::spare)))
                .call()
                .expectOk("hi");

        assertThat(fallbacks).hasValue(0);
    }

    @EveryCombination
    void itAnswersWhateverStopsTheRetries(Side side) {
        Caller caller = rig.startVirtual(
                side,
                () -> createDefaultInterceptors(
                        o -> o.retry(r -> r.budget(6, 0.1)).fallback(this::spare)));

        service.script(failing(UNAVAILABLE, Wire.metadata(Wire.PUSHBACK, "-1")));
        caller.call().expectOk("spare");
        service.script(failing(UNAVAILABLE, Wire.metadata(Wire.PUSHBACK, "60000")));
        caller.call().expectOk("spare");
        service.script(failing(UNAVAILABLE));
        caller.call().expectOk("spare");

        assertThat(service.runs())
                .as("stopped by a pushback, the timeout and the budget")
                .hasSize(3);
    }

    @EveryCombination
    void byDefaultItNeverHidesACallersMistakeOrAnAuthFailure(Side side) {
        Set<Status.Code> answered =
                Set.of(UNKNOWN, INTERNAL, UNAVAILABLE, DATA_LOSS, DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED);
        Caller caller = rig.start(side, createFallbackInterceptor(this::spare));

        for (Status.Code code : EnumSet.complementOf(EnumSet.of(OK))) {
            service.script(failing(code));
            assertThat(caller.call().status().getCode()).as("%s", code).isEqualTo(answered.contains(code) ? OK : code);
        }
    }

    @EveryCombination
    void codesReplaceTheDefaultCodes(Side side) {
        Caller caller = startFailing(side, f -> spare(f).codes(NOT_FOUND));

        caller.call().expect(DATA_LOSS);
        service.script(failing(NOT_FOUND));
        caller.call().expectOk("spare");
    }

    @EveryCombination
    void theHandlerSeesTheCallAndItsFailure(Side side) {
        Caller caller = startFailing(
                side,
                f -> f.handler((call, status) -> response(String.join(
                        " ",
                        call.method(),
                        call.headers().get(Wire.NOTE),
                        ((Request) call.request()).getText(),
                        status.getCode().name(),
                        status.getDescription()))));

        caller.withHeader(Wire.NOTE, "ann")
                .call()
                .expectOk("ballast.scenario.v1.ScenarioService/Unary ann hi DATA_LOSS scripted");
    }

    @EveryCombination
    void aTypedHandlerServesItsOwnMethodOnly(Side side) {
        Caller caller = startFailing(
                side,
                f -> f.on(getUnaryMethod(), (request, status) -> response(request.getText() + " " + status.getCode())));

        caller.call().expectOk("hi DATA_LOSS");
        caller.call(getOtherMethod()).expect(DATA_LOSS, Run.SCRIPTED);
    }

    @EveryCombination
    void aTypedHandlerComesBeforeTheGeneralOne(Side side) {
        Caller caller = startFailing(side, f -> spare(f.on(getUnaryMethod(), (request, status) -> response("typed"))));

        caller.call().expectOk("typed");
        caller.call(getOtherMethod()).expectOk("spare");
    }

    @EveryCombination
    void anAsyncHandlerAnswersLaterFromAnotherThread(Side side, Stub stub) {
        CompletableFuture<Response> later = new CompletableFuture<>();
        SentCall reply =
                startFailing(side, f -> f.asyncHandler((call, status) -> later)).call(stub);
        Eventually.until("the chain waits for the handler", () -> later.getNumberOfDependents() > 0);

        later.complete(SPARE);

        reply.expectOk("spare");
    }

    @EveryCombination
    void theTimeoutCoversAnAsyncHandlerThatNeverAnswers(Side side) {
        service.script(failing(INTERNAL), echo());
        CompletableFuture<Response> later = new CompletableFuture<>();
        Caller caller = rig.startVirtual(
                side, () -> Chains.withOnePermit(o -> o.fallback(f -> f.asyncHandler((call, status) -> later))));
        SentCall reply = caller.call();
        Eventually.until("the chain waits for the handler", () -> later.getNumberOfDependents() > 0);

        rig.time().advance(ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms");
        caller.call().expectOk("hi");
        later.complete(SPARE);
        assertThat(reply.messages()).isEmpty();
    }

    @EveryCombination
    void anAsyncHandlersFailureAfterTheTimeoutIsLogged(Side side) {
        service.script(failing(INTERNAL));
        CompletableFuture<Response> later = new CompletableFuture<>();
        SentCall reply = rig.startVirtual(
                        side,
                        () -> createDefaultInterceptors(o -> o.fallback(f -> f.asyncHandler((call, status) -> later))))
                .call();
        Eventually.until("the chain waits for the handler", () -> later.getNumberOfDependents() > 0);
        rig.time().advance(ofSeconds(30));
        reply.expect(DEADLINE_EXCEEDED);

        later.completeExceptionally(new IllegalStateException("too late"));

        assertThat(logs.text()).contains("too late");
    }

    @EveryCombination
    void anAsyncHandlerThatReturnsNullLeavesTheOriginalFailure(Side side) {
        startFailing(side, f -> f.asyncHandler((call, status) -> null)).call().expect(DATA_LOSS, Run.SCRIPTED);
    }

    @EveryCombination
    void aHandlerThatThrowsFailsTheCallWithThatError(Side side, boolean async) {
        AtomicReference<Throwable> error =
                new AtomicReference<>(Status.ABORTED.withDescription("no spare").asRuntimeException());
        Consumer<FallbackOptions.Builder> later = f -> f.asyncHandler(
                (call, status) -> CompletableFuture.supplyAsync(() -> Faults.raise(error.get()), rig.pool()));
        Caller caller = startFailing(side, async ? later : f -> f.handler((call, status) -> Faults.raise(error.get())));

        caller.call().expect(ABORTED, "no spare");
        error.set(new IllegalStateException("secret"));
        caller.call().expect(INTERNAL, "Internal error");
    }

    @EveryCombination
    void nullOrTheWrongTypeLeavesTheOriginalFailure(Side side, boolean async) {
        AtomicReference<Object> answer = new AtomicReference<>();
        Consumer<FallbackOptions.Builder> later =
                f -> f.asyncHandler((call, status) -> CompletableFuture.completedFuture(answer.get()));
        Caller caller = startFailing(side, async ? later : f -> f.handler((call, status) -> answer.get()));

        for (Object wrong : Arrays.asList(null, "text", request("another message"))) {
            answer.set(wrong);
            assertThat(caller.call().expect(DATA_LOSS, Run.SCRIPTED).trailers().get(Wire.NOTE))
                    .isEqualTo("original");
        }
    }

    @EveryCombination
    void itsAnswerCarriesNothingOfTheFailedAttempt(Side side) {
        Caller caller = startFailing(side, this::spare);
        service.script(run -> {
            run.call().sendHeaders(Wire.metadata(Wire.NOTE, "failed"));
            run.call().sendMessage(response("failed"));
            run.call().close(Status.INTERNAL, Wire.metadata(Wire.NOTE, "failed"));
        });

        SentCall reply = caller.call().expectOk("spare");

        assertThat(reply.headers()).hasSize(1);
        assertThat(reply.headers() + " " + reply.trailers()).doesNotContain("failed");
    }

    @EveryCombination
    void itsAnswerToAStreamCarriesNoHeaderOfTheFailedAttempt(Side side) {
        service.script(run -> {
            run.call().sendHeaders(Wire.metadata(Wire.NOTE, "failed"));
            run.call().close(Status.INTERNAL, new Metadata());
        });

        SentCall reply = rig.start(side, createFallbackInterceptor(f -> spare(f).skipStreaming(false)))
                .call(Kind.SERVER_STREAM)
                .expectOk("spare");

        assertThat(reply.headers()).singleElement().asString().doesNotContain("failed");
    }

    @EveryCombination
    void aFailureThatItAnswersIsASuccessToTheBreaker(Side side) {
        Caller caller = startFailing(side, this::spare);

        IntStream.range(0, 7).forEach(i -> caller.call().expectOk("spare"));

        assertThat(service.runs()).hasSize(7);
    }

    @EveryCombination
    void itSeesTimeoutsAndRefusalsOnlyFromOutsideTheChain(Side side, boolean outside) {
        Consumer<DefaultChainOptions.Builder> tight =
                o -> o.bulkhead(b -> b.capacity(1).queueSize(0)).circuitBreaker(c -> c.threshold(1));
        Caller caller = rig.startVirtual(
                side,
                () -> outside
                        ? chain(createFallbackInterceptor(this::spare), createDefaultInterceptors(tight))
                        : createDefaultInterceptors(tight.andThen(o -> o.fallback(this::spare))));
        service.script(holding());
        SentCall timedOut = caller.call().awaitArrival();
        service.run(0);
        SentCall shed = caller.call().awaitEnd();
        rig.time().advance(ofSeconds(30));
        timedOut.awaitEnd();
        SentCall broken = caller.call();

        if (outside) {
            List.of(shed, timedOut, broken).forEach(reply -> reply.expectOk("spare"));
        } else {
            shed.expect(RESOURCE_EXHAUSTED);
            timedOut.expect(DEADLINE_EXCEEDED);
            broken.expect(UNAVAILABLE);
        }
        assertThat(fallbacks).hasValue(outside ? 3 : 0);
    }

    @EveryCombination
    void aCancelledCallGetsNoFallback(Side side) {
        service.script(holding());
        SentCall reply = rig.start(side, createFallbackInterceptor(f -> spare(f).codes(CANCELLED)))
                .call();
        service.run(0);

        reply.cancel().awaitEnd().expect(CANCELLED);

        assertThat(fallbacks).hasValue(0);
    }
}
