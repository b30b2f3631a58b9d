package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Handler.throwing;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getOtherMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DATA_LOSS;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static io.grpc.Status.Code.UNKNOWN;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.grpc.Metadata;
import io.grpc.Status;
import java.time.Duration;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What opens the breaker, and what does not. */
public abstract class CircuitBreakerScenarios extends Scenarios {
    protected CircuitBreakerScenarios(Transport transport) {
        super(transport);
    }

    private static final Set<Status.Code> FAILURES =
            Set.of(UNKNOWN, INTERNAL, UNAVAILABLE, DATA_LOSS, DEADLINE_EXCEEDED);
    private static final Set<Status.Code> NEUTRAL = Set.of(CANCELLED, RESOURCE_EXHAUSTED);

    private static void expectOpen(SentCall reply, int failures) {
        reply.expect(UNAVAILABLE, "Circuit breaker is open (" + failures + " consecutive failures)")
                .expectTrailersOnly();
    }

    private void answer(Caller caller, Status.Code code) {
        service.script(code == OK ? echo() : failing(code));
        SentCall reply = caller.call();
        if (code == OK) {
            reply.expectOk("hi");
        } else {
            reply.expect(code, Run.SCRIPTED);
        }
    }

    private Caller startWithThresholdTwo(Side side) {
        return rig.startVirtual(
                side,
                () -> createDefaultInterceptors(
                        o -> o.circuitBreaker(c -> c.threshold(2)).retry(false)));
    }

    /** With a threshold of two: the event neither adds to a streak of failures nor ends it. */
    private void assertNeutral(Caller caller, Runnable event) {
        answer(caller, INTERNAL);
        event.run();
        answer(caller, INTERNAL);
        expectOpen(caller.call(), 2);
    }

    /** Lets a caller's deadline pass in a running handler, lengthening it until the call gets that far. */
    private SentCall expireInHandler(Caller caller) {
        int before = service.runs().size();
        service.script(holding());
        for (Duration deadline = ofMillis(100); ; deadline = deadline.multipliedBy(4)) {
            SentCall reply = caller.withDeadline(deadline).call().expect(DEADLINE_EXCEEDED);
            if (service.runs().size() > before) {
                return reply.awaitEnd();
            }
        }
    }

    @EveryCombination
    void fiveFailuresInARowOpenItByDefault(Side side, Stub stub) {
        Caller caller = rig.start(side, createDefaultInterceptors());
        IntStream.range(0, 5).forEach(i -> answer(caller, INTERNAL));

        expectOpen(caller.call(stub), 5);

        assertThat(service.runs()).hasSize(5);
    }

    @EveryCombination
    void eachCodeIsAFailureNeutralOrASuccess(Side side, Status.Code code) {
        Caller caller = startWithThresholdTwo(side);
        answer(caller, INTERNAL);
        answer(caller, code);

        int failuresStillNeeded = FAILURES.contains(code) ? 0 : NEUTRAL.contains(code) ? 1 : 2;
        IntStream.range(0, failuresStillNeeded).forEach(i -> answer(caller, INTERNAL));

        expectOpen(caller.call(), 2);
    }

    @EveryCombination
    void aHundredNotFoundsLeaveItClosed(Side side) {
        Caller caller = rig.start(side, createDefaultInterceptors());

        IntStream.range(0, 100).forEach(i -> answer(caller, NOT_FOUND));

        answer(caller, OK);
    }

    @Test
    void aHiddenExceptionIsAFailure() {
        service.script(throwing(new IllegalStateException()));
        Caller caller = startWithThresholdTwo(Side.SERVER);
        caller.call().expect(INTERNAL);
        caller.call().expect(INTERNAL);

        expectOpen(caller.call(), 2);
    }

    @EveryCombination
    void unavailableCountsOnceWithOrWithoutHeaders(Side side, boolean afterHeaders) {
        service.script(run -> {
            if (afterHeaders) {
                run.call().sendHeaders(new Metadata());
            }
            run.fail(UNAVAILABLE);
        });
        Caller caller = startWithThresholdTwo(side);

        caller.call().expect(UNAVAILABLE, Run.SCRIPTED);
        caller.call().expect(UNAVAILABLE, Run.SCRIPTED);

        expectOpen(caller.call(), 2);
    }

    @EveryCombination
    void aCallCountsOnceHoweverManyAttemptsItTook(Side side) {
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(
                        o -> o.circuitBreaker(c -> c.threshold(2)).retry(Chains::quickly)));

        answer(caller, UNAVAILABLE);
        answer(caller, UNAVAILABLE);

        expectOpen(caller.call(), 2);
        assertThat(service.runs()).hasSize(8);
    }

    @EveryCombination
    void theChainsTimeoutOnARunningAttemptIsAFailure(Side side) {
        Caller caller = startWithThresholdTwo(side);
        answer(caller, INTERNAL);
        service.script(holding());
        SentCall slow = caller.call();
        service.run(1);

        rig.time().advance(ofSeconds(30));
        slow.awaitEnd().expect(DEADLINE_EXCEEDED);

        expectOpen(caller.call(), 2);
    }

    @EveryCombination
    void theChainsTimeoutIsAFailureInRealTimeToo(Side side) {
        service.script(holding());
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(
                        o -> o.timeout(t -> t.duration(ofMillis(100))).circuitBreaker(c -> c.threshold(1))));

        // On a loaded machine a call may expire before its attempt runs, which counts for nothing.
        Eventually.asserted(() -> expectOpen(caller.call().awaitEnd(), 1));
    }

    @EveryCombination
    void aTimeoutInTheQueueCountsForNothing(Side side) {
        service.script(holding(), echo());
        Caller caller = rig.startVirtual(side, () -> Chains.withOnePermit(o -> o.circuitBreaker(c -> c.threshold(1))));
        SentCall stream = caller.call(Kind.BIDI);
        Run holder = service.run(0);
        SentCall queued = caller.call().awaitArrival();
        rig.time().advance(ofSeconds(30));
        queued.awaitEnd().expect(DEADLINE_EXCEEDED);
        holder.reply("done");
        stream.expectOk("done");

        caller.call().expectOk("hi");
    }

    @EveryCombination
    void aCancellationIsNeutral(Side side, Stub stub) {
        Caller caller = startWithThresholdTwo(side);

        assertNeutral(caller, () -> {
            service.script(holding());
            SentCall reply = caller.call(stub);
            service.run(1);
            reply.cancel().awaitEnd();
        });
    }

    @Test
    void onAServerTheCallersOwnDeadlineIsNeutral() {
        Caller caller = startWithThresholdTwo(Side.SERVER);

        assertNeutral(caller, () -> expireInHandler(caller));
    }

    @Test
    void onAClientTheCallersOwnDeadlineIsAFailure() {
        Caller caller = rig.start(Side.CLIENT, createDefaultInterceptors(o -> o.circuitBreaker(c -> c.threshold(1))));
        service.script(holding());

        Eventually.asserted(() -> expectOpen(caller.withDeadline(ofMillis(100)).call(), 1));
    }

    @Test
    @Tag(Needs.RULES)
    void onAServerAnInvalidRequestIsNeutral() {
        Caller caller = startWithThresholdTwo(Side.SERVER);

        assertNeutral(caller, () -> caller.call(Kind.UNARY, Wire.INVALID).expect(INVALID_ARGUMENT));
    }

    @Test
    void onAServerAnUnparsableRequestIsNeutral() {
        Caller caller = startWithThresholdTwo(Side.SERVER);

        assertNeutral(
                caller,
                () -> caller.call(Wire.asText(getUnaryMethod()), Wire.GARBAGE).awaitEnd());
    }

    @EveryCombination
    void eachMethodHasItsOwnBreaker(Side side) {
        Caller caller = startWithThresholdTwo(side);
        answer(caller, INTERNAL);
        answer(caller, INTERNAL);
        service.script(echo());

        caller.call(getOtherMethod()).expectOk("hi");

        expectOpen(caller.call(), 2);
    }

    @Test
    void onAClientEachAuthorityHasItsOwnBreaker() {
        Caller caller = startWithThresholdTwo(Side.CLIENT);
        Caller broken = caller.withOptions(options -> options.withAuthority("localhost:1"));
        answer(broken, INTERNAL);
        answer(broken, INTERNAL);

        answer(caller, OK);

        expectOpen(broken.call(), 2);
    }

    @EveryCombination
    void failureCodesOrAPredicateReplaceTheDefaultCodes(Side side, boolean byPredicate) {
        Caller caller = rig.start(side, createCircuitBreakerInterceptor(c -> {
            c.threshold(1);
            if (byPredicate) {
                c.failurePredicate(status -> status.getCode() == NOT_FOUND || status.getCode() == RESOURCE_EXHAUSTED);
            } else {
                c.failureCodes(NOT_FOUND, RESOURCE_EXHAUSTED);
            }
        }));

        answer(caller, INTERNAL);
        answer(caller, RESOURCE_EXHAUSTED);

        expectOpen(caller.call(), 1);
    }

    @EveryCombination
    void slowSuccessesLeaveItClosed(Side side) {
        service.script(holding(), echo());
        Caller caller = rig.startVirtual(side, () -> createCircuitBreakerInterceptor(c -> c.threshold(1)));
        SentCall slow = caller.call();
        Run run = service.run(0);
        rig.time().advance(ofMinutes(10));
        run.reply("at last");
        slow.expectOk("at last");

        caller.call().expectOk("hi");
    }

    @EveryCombination
    void aUsersRegistryHoldsTheBreakers(Side side) {
        CircuitBreakerRegistry registry = CircuitBreakerRegistry.ofDefaults();
        Caller caller = rig.start(
                side, createCircuitBreakerInterceptor(c -> c.threshold(2).registry(registry)));
        answer(caller, INTERNAL);
        answer(caller, INTERNAL);

        String authority = side == Side.CLIENT ? caller.channel().authority() + "/" : "";
        assertThat(registry.getAllCircuitBreakers()).singleElement().satisfies(breaker -> {
            assertThat(breaker.getName()).isEqualTo(authority + getUnaryMethod().getFullMethodName());
            assertThat(breaker.getState()).isEqualTo(CircuitBreaker.State.OPEN);
        });
    }
}
