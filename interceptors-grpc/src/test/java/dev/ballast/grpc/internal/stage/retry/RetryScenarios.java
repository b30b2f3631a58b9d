package dev.ballast.grpc.internal.stage.retry;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.blocking;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Handler.throwing;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getOtherMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getPutMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RetryOptions;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.EnumSet;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Which calls are tried again, and what each attempt and the caller see. */
public abstract class RetryScenarios extends Scenarios {
    protected RetryScenarios(Transport transport) {
        super(transport);
    }

    private Caller start(Side side, Consumer<RetryOptions.Builder> options) {
        return rig.start(side, createRetryInterceptor(r -> options.accept(Chains.quickly(r))));
    }

    private int attemptsOf(Supplier<SentCall> call) {
        int before = service.runs().size();
        call.get().status();
        return service.runs().size() - before;
    }

    @EveryCombination
    void aCallRecoversOnEveryStub(Side side, Stub stub) {
        service.script(failing(UNAVAILABLE), failing(RESOURCE_EXHAUSTED), echo());

        rig.start(side, createDefaultInterceptors(o -> o.retry(Chains::quickly)))
                .call(stub)
                .expectOk("hi");

        assertThat(service.runs()).flatMap(Run::texts).containsExactly("hi", "hi", "hi");
    }

    @EveryCombination
    void theCallerGetsTheLastAttemptsStatusAndTrailers(Side side, Stub stub) {
        service.script(
                failing(UNAVAILABLE, Wire.metadata(Wire.NOTE, "first")),
                failing(RESOURCE_EXHAUSTED, Wire.metadata(Wire.NOTE, "last")));

        SentCall reply = start(side, r -> r.maxRetries(1)).call(stub);

        assertThat(reply.expect(RESOURCE_EXHAUSTED, Run.SCRIPTED).trailers().getAll(Wire.NOTE))
                .containsExactly("last");
        assertThat(service.runs()).hasSize(2);
    }

    @EveryCombination
    void onlyUnavailableAndResourceExhaustedAreRetriedByDefault(Side side) {
        Caller caller = start(side, r -> {});

        for (Status.Code code : EnumSet.complementOf(EnumSet.of(OK))) {
            service.script(failing(code));
            assertThat(attemptsOf(caller::call))
                    .as("%s", code)
                    .isEqualTo(code == UNAVAILABLE || code == RESOURCE_EXHAUSTED ? 4 : 1);
        }
    }

    @EveryCombination
    void retryableCodesOrAPredicateReplaceTheDefaultCodes(Side side, boolean byPredicate) {
        service.script(failing(ABORTED), failing(UNAVAILABLE), echo());
        Consumer<RetryOptions.Builder> predicate = r -> r.retryIf(status -> status.getCode() == ABORTED);

        start(side, byPredicate ? predicate : r -> r.retryableCodes(ABORTED))
                .call()
                .expect(UNAVAILABLE);

        assertThat(service.runs()).hasSize(2);
    }

    @EveryCombination
    void noRetriesMeansOneAttempt(Side side) {
        service.script(failing(UNAVAILABLE), echo());

        start(side, r -> r.maxRetries(0)).call().expect(UNAVAILABLE);
    }

    @EveryCombination
    void idempotentOnlyFollowsTheProtosIdempotencyLevel(Side side) {
        service.script(failing(UNAVAILABLE));
        Caller caller = start(side, r -> r.idempotentOnly(true));

        assertThat(attemptsOf(caller::call)).isEqualTo(1);
        assertThat(attemptsOf(() -> caller.call(getReadMethod()))).isEqualTo(4);
        assertThat(attemptsOf(() -> caller.call(getPutMethod()))).isEqualTo(4);
    }

    @Test
    void aThrownStatusExceptionIsRetried() {
        service.script(throwing(Status.UNAVAILABLE.asRuntimeException()), echo());

        start(Side.SERVER, r -> {}).call().expectOk("hi");
    }

    @EveryCombination
    void nothingOfAFailedAttemptReachesTheCaller(Side side, Stub stub) {
        service.script(answering("failed", Status.UNAVAILABLE), answering("good", Status.OK));

        SentCall reply = start(side, r -> {}).call(stub).expectOk("good");

        assertThat(reply.headers())
                .singleElement()
                .satisfies(headers -> assertThat(headers.getAll(Wire.NOTE)).containsExactly("good"));
        assertThat(reply.trailers().getAll(Wire.NOTE)).containsExactly("good");
    }

    private static Handler answering(String note, Status status) {
        return run -> {
            run.call().sendHeaders(Wire.metadata(Wire.NOTE, note));
            run.call().sendMessage(response(note));
            run.call().close(status, Wire.metadata(Wire.NOTE, note));
        };
    }

    @EveryCombination
    void eachAttemptGetsItsOwnCopyOfTheHeaders(Side side, Stub stub) {
        Metadata.Key<String> authorization = Wire.key("authorization");
        AtomicInteger tokens = new AtomicInteger();
        Tap addsToken = new Tap(headers -> {
            headers.put(authorization, "token-" + tokens.incrementAndGet() + " for " + headers.get(Wire.NOTE));
            headers.discardAll(Wire.NOTE);
        });
        service.script(failing(UNAVAILABLE), failing(UNAVAILABLE), echo());

        rig.start(side, createDefaultInterceptors(o -> o.retry(Chains::quickly)), addsToken)
                .withHeader(Wire.NOTE, "ann")
                .call(stub)
                .expectOk("hi");

        assertThat(service.runs())
                .map(run -> String.join(" and ", run.headers().getAll(authorization)))
                .containsExactly("token-1 for ann", "token-2 for ann", "token-3 for ann");
    }

    @EveryCombination
    void attemptsSayHowManyCameBefore(Side side) {
        service.script(failing(UNAVAILABLE));

        start(side, r -> {}).call().expect(UNAVAILABLE);

        assertThat(service.runs())
                .map(run -> run.headers().get(Wire.PREVIOUS_ATTEMPTS))
                .containsExactly(null, "1", "2", "3");
    }

    @EveryCombination
    void aClientsCallerLearnsThatCountFromTheResponseHeaders(Side side, boolean streams) {
        service.script(failing(UNAVAILABLE), failing(UNAVAILABLE), echo());
        Caller caller = start(side, r -> r.skipStreaming(false));
        Kind kind = streams ? Kind.SERVER_STREAM : Kind.UNARY;

        SentCall retried = caller.call(kind).expectOk("hi");
        SentCall first = caller.call(kind).expectOk("hi");

        assertThat(retried.headers().get(0).get(Wire.PREVIOUS_ATTEMPTS)).isEqualTo(side == Side.CLIENT ? "2" : null);
        assertThat(first.headers().get(0).get(Wire.PREVIOUS_ATTEMPTS)).isNull();
    }

    @Test
    void anAttemptThatTheClientsOwnRateLimitHeldBackIsNoPreviousOne() {
        Caller caller = rig.startVirtual(
                Side.CLIENT, () -> chain(createRetryInterceptor(), createRateLimitInterceptor(r -> r.limit(1))));
        caller.call().expectOk("hi");

        SentCall reply = caller.call();
        rig.passBackoff();

        assertThat(reply.expectOk("hi").headers().get(0).get(Wire.PREVIOUS_ATTEMPTS))
                .isNull();
        assertThat(service.run(1).headers().get(Wire.PREVIOUS_ATTEMPTS)).isNull();
    }

    @Test
    void aFailedAttemptsContextEndsAndTheNextHasALiveOne() {
        service.script(failing(UNAVAILABLE), holding());

        SentCall reply = start(Side.SERVER, r -> {}).call();

        Run second = service.run(1);
        Eventually.until("the first Context has ended", service.run(0).context()::isCancelled);
        assertThat(second.context().isCancelled()).isFalse();
        second.reply("done");
        reply.expectOk("done");
        Eventually.until("the second Context has ended", second.context()::isCancelled);
    }

    @Test
    void aServerThatHasUsedUpItsRetriesTellsClientsToStop() {
        service.script(failing(UNAVAILABLE));

        SentCall reply = start(Side.SERVER, r -> {}).call().expect(UNAVAILABLE, Run.SCRIPTED);

        assertThat(reply.trailers().getAll(Wire.PUSHBACK)).containsExactly("-1");
    }

    @Test
    void aServerWithNoRetriesLeavesThemToItsClients() {
        service.script(failing(UNAVAILABLE));

        SentCall reply = start(Side.SERVER, r -> r.maxRetries(0)).call().expect(UNAVAILABLE);

        assertThat(reply.trailers().containsKey(Wire.PUSHBACK)).isFalse();
    }

    @Test
    void aServerAddsNoPushbackToAFailureThatItDidNotRetry() {
        service.script(failing(ABORTED));

        assertThat(start(Side.SERVER, r -> {}).call().trailers().containsKey(Wire.PUSHBACK))
                .isFalse();
    }

    @EveryCombination
    void chainsOnBothEndsRunTheHandlerFourTimesNotSixteen(Stub stub) {
        service.script(failing(UNAVAILABLE));
        Supplier<RpcInterceptor> chain = () -> createDefaultInterceptors(o -> o.retry(Chains::quickly));

        rig.serve(chain.get()).connect(chain.get()).call(stub).expect(UNAVAILABLE, Run.SCRIPTED);

        assertThat(service.runs()).hasSize(4);
    }

    @EveryCombination
    void aRetriedHandlerRunsOnTheGivenExecutor(boolean alone) {
        service.script(failing(UNAVAILABLE), echo());

        rig.start(
                        Side.SERVER,
                        alone
                                ? createRetryInterceptor(r -> Chains.quickly(r).executor(rig.pool()))
                                : createDefaultInterceptors(
                                        o -> o.retry(Chains::quickly).executor(rig.pool())))
                .call()
                .expectOk("hi");

        assertThat(service.run(1).thread().getName()).isEqualTo(Rig.POOL_THREAD);
    }

    @Test
    @Tag(Without.BLOCKING_HANDLERS)
    void aBlockedRetriedHandlerHoldsUpNoTimerAndKeepsNoJvmAlive() {
        service.script(failing(UNAVAILABLE), blocking(), failing(UNAVAILABLE), echo());
        Caller caller = start(Side.SERVER, r -> {});
        caller.call();
        Run blocked = service.run(1);

        caller.call().expectOk("hi");

        assertThat(blocked.hasReturned()).isFalse();
        assertThat(blocked.thread().isDaemon()).isTrue();
    }

    @EveryCombination
    void aRetryFailsClearlyWhenTheExecutorRejectsItAndThePermitReturns(Side side, Stub stub) {
        service.script(failing(UNAVAILABLE), echo());
        Caller caller = rig.start(
                side,
                Chains.withOnePermit(o ->
                        o.retry(Chains::quickly).executor(task -> Faults.raise(new RejectedExecutionException()))));

        caller.call(stub).expectMentioning(RESOURCE_EXHAUSTED, "xecutor");

        assertThat(service.runs()).hasSize(1);
        Eventually.asserted(() -> caller.call().expectOk("hi"));
    }

    @EveryCombination
    void anEmptyBudgetGivesTheLastStatusAtOnceUntilSuccessesRefillIt(Side side) {
        Caller caller = start(side, r -> r.budget(4, 0.5));
        service.script(failing(UNAVAILABLE));

        assertThat(attemptsOf(caller::call)).as("down to half the tokens").isEqualTo(2);
        assertThat(attemptsOf(() -> caller.call().expect(UNAVAILABLE, Run.SCRIPTED)))
                .isEqualTo(1);
        assertThat(attemptsOf(() -> caller.call(getOtherMethod())))
                .as("another method's budget")
                .isEqualTo(2);

        succeed(caller, 5);
        assertThat(attemptsOf(caller::call)).as("from 3.5 tokens").isEqualTo(2);
    }

    @EveryCombination
    void aFailureThatIsNotRetryableCostsATokenOnlyIfItAsksForAStop(Side side, boolean asksForAStop) {
        Caller caller = start(side, r -> r.budget(4, 0.5));
        service.script(failing(ABORTED, asksForAStop ? Wire.metadata(Wire.PUSHBACK, "-1") : new Metadata()));
        caller.call().expect(ABORTED);

        service.script(failing(UNAVAILABLE));

        assertThat(attemptsOf(caller::call)).isEqualTo(asksForAStop ? 1 : 2);
    }

    @EveryCombination
    void theDefaultBudgetHoldsAHundredTokensAndASuccessEarnsATenth(Side side) {
        Caller caller = start(side, r -> r.maxRetries(60));
        service.script(failing(UNAVAILABLE));

        assertThat(attemptsOf(caller::call)).isEqualTo(50);
        succeed(caller, 10);
        assertThat(attemptsOf(caller::call)).as("from 51 tokens").isEqualTo(1);
        succeed(caller, 11);
        assertThat(attemptsOf(caller::call)).as("from 51.1 tokens").isEqualTo(2);
    }

    private void succeed(Caller caller, int calls) {
        service.script(echo());
        IntStream.range(0, calls).forEach(i -> caller.call().expectOk("hi"));
        service.script(failing(UNAVAILABLE));
    }

    @Test
    void eachAttemptThatAnsweredIsToldOfItsClose() {
        service.script(failing(UNAVAILABLE), echo());

        start(Side.SERVER, r -> {}).call().expectOk("hi");

        service.runs().forEach(Run::awaitClose);
    }
}
