package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.github.resilience4j.circuitbreaker.CircuitBreaker.State.CLOSED;
import static io.github.resilience4j.circuitbreaker.CircuitBreaker.State.FORCED_OPEN;
import static io.github.resilience4j.circuitbreaker.CircuitBreaker.State.HALF_OPEN;
import static io.github.resilience4j.circuitbreaker.CircuitBreaker.State.OPEN;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.github.resilience4j.circuitbreaker.event.CircuitBreakerEvent;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Breakers that live in a user's Resilience4j registry. */
public abstract class BreakerRegistryScenarios extends Scenarios {
    private static final String UNARY = Kind.UNARY.method().getFullMethodName();

    private final CircuitBreakerRegistry registry = CircuitBreakerRegistry.ofDefaults();
    private final List<CircuitBreakerEvent> published = new CopyOnWriteArrayList<>();
    private final List<CircuitBreaker.State> entered = new CopyOnWriteArrayList<>();

    protected BreakerRegistryScenarios(Transport transport) {
        super(transport);
        registry.getEventPublisher()
                .onEntryAdded(added -> added.getAddedEntry().getEventPublisher().onEvent(published::add));
    }

    private Caller start(Side side) {
        return rig.startVirtual(
                side,
                () -> createCircuitBreakerInterceptor(c -> c.threshold(3)
                        .registry(registry)
                        .onEvent(event -> {
                            if (event instanceof ChainEvent.BreakerTransition transition) {
                                entered.add(transition.to());
                            }
                        })));
    }

    private static String nameOf(Side side, Caller caller) {
        return side == Side.SERVER ? UNARY : caller.channel().authority() + "/" + UNARY;
    }

    private CircuitBreaker breakerOf(Side side, Caller caller) {
        return registry.find(nameOf(side, caller)).orElseThrow();
    }

    private static void failThrice(Caller caller) {
        IntStream.range(0, 3).forEach(i -> caller.call().expect(INTERNAL));
    }

    @EveryCombination
    void itsEventsTellOfEveryResultAndRefusal(Side side) {
        service.script(holding(), failing(NOT_FOUND), failing(RESOURCE_EXHAUSTED), failing(INTERNAL));
        Caller caller = start(side);
        SentCall slow = caller.call();
        Run run = service.run(0);
        rig.time().advance(ofMillis(70));
        run.reply("done");
        slow.expectOk("done");
        caller.call().expect(NOT_FOUND);
        caller.call().expect(RESOURCE_EXHAUSTED);

        failThrice(caller);
        caller.call().expect(UNAVAILABLE);

        assertThat(published.stream().map(event -> event.getEventType().name()))
                .containsExactly(
                        "SUCCESS",
                        "SUCCESS",
                        "ERROR",
                        "ERROR",
                        "ERROR",
                        "FAILURE_RATE_EXCEEDED",
                        "STATE_TRANSITION",
                        "NOT_PERMITTED");
        assertThat(published.get(0)).hasFieldOrPropertyWithValue("elapsedDuration", ofMillis(70));
        assertThat(published.get(2)).hasFieldOrPropertyWithValue("throwable.status.code", INTERNAL);
    }

    @EveryCombination
    void itsMetricsCountSuccessesFailuresAndRefusals(Side side) {
        service.script(echo(), echo(), failing(INTERNAL));
        Caller caller = start(side);
        caller.call().expectOk("hi");
        caller.call().expectOk("hi");
        caller.call().expect(INTERNAL);
        CircuitBreaker breaker = breakerOf(side, caller);
        assertThat(breaker.getMetrics().getNumberOfSuccessfulCalls()).isEqualTo(2);
        assertThat(breaker.getMetrics().getNumberOfFailedCalls()).isEqualTo(1);

        caller.call().expect(INTERNAL);
        caller.call().expect(INTERNAL);
        caller.call().expect(UNAVAILABLE);
        caller.call().expect(UNAVAILABLE);

        assertThat(breaker.getState()).isEqualTo(OPEN);
        assertThat(breaker.getMetrics().getFailureRate()).isEqualTo(100);
        assertThat(breaker.getMetrics().getNumberOfNotPermittedCalls()).isEqualTo(2);
    }

    @EveryCombination
    void aBreakerThatIsForcedOpenRefusesUntilItIsReset(Side side) {
        Caller caller = start(side);
        caller.call().expectOk("hi");

        breakerOf(side, caller).transitionToForcedOpenState();
        caller.call().expectMentioning(UNAVAILABLE, "Circuit breaker is");
        rig.time().advance(ofDays(1));
        caller.call().expect(UNAVAILABLE);
        breakerOf(side, caller).reset();

        caller.call().expectOk("hi");
        assertThat(service.runs()).hasSize(2);
        assertThat(entered).containsExactly(FORCED_OPEN, CLOSED);
        assertThat(logs.aboveDebug()).hasSize(2).allMatch(line -> line.message().contains("FORCED_OPEN"));
    }

    @EveryCombination
    void aBreakerCanBeForcedOpenBeforeItsFirstCall(Side side) {
        Caller caller = start(side);

        registry.circuitBreaker(nameOf(side, caller)).transitionToForcedOpenState();

        caller.call().expect(UNAVAILABLE);
        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void aResetClosesAnOpenBreakerWhichCanThenOpenAgain(Side side) {
        service.script(failing(INTERNAL));
        Caller caller = start(side);
        failThrice(caller);

        breakerOf(side, caller).reset();

        failThrice(caller);
        caller.call().expect(UNAVAILABLE);
        assertThat(entered).containsExactly(OPEN, CLOSED, OPEN);
    }

    @EveryCombination
    void aResetForgetsEarlierFailuresAndCallsInFlight(Side side) {
        service.script(failing(INTERNAL), failing(INTERNAL), holding(), failing(INTERNAL));
        Caller caller = start(side);
        caller.call().expect(INTERNAL);
        caller.call().expect(INTERNAL);
        SentCall inFlight = caller.call();
        Run run = service.run(2);

        breakerOf(side, caller).reset();
        run.fail(INTERNAL);
        inFlight.expect(INTERNAL);

        failThrice(caller);
        caller.call().expect(UNAVAILABLE);
    }

    @EveryCombination
    void aDisabledBreakerLetsEverythingThrough(Side side) {
        service.script(failing(INTERNAL));
        Caller caller = start(side);
        failThrice(caller);

        breakerOf(side, caller).transitionToDisabledState();

        failThrice(caller);
        failThrice(caller);
    }

    @EveryCombination
    void aResilience4jConsumerThatThrowsHarmsNoCallAndNoTransition(Side side) {
        registry.getEventPublisher()
                .onEntryAdded(added -> added.getAddedEntry()
                        .getEventPublisher()
                        .onEvent(event -> Faults.raise(new IllegalStateException("broken consumer"))));
        service.script(failing(INTERNAL), failing(INTERNAL), failing(INTERNAL), echo());
        Caller caller = start(side);

        failThrice(caller);
        caller.call().expect(UNAVAILABLE);
        rig.time().advance(ofSeconds(31));
        caller.call().expectOk("hi");

        assertThat(entered).containsExactly(OPEN, HALF_OPEN, CLOSED);
    }

    @Test
    void aBreakerThatTwoChainsShareLogsEachTransitionOnce() {
        service.script(failing(INTERNAL));
        Caller one = start(Side.SERVER);
        Caller other = start(Side.SERVER);

        one.call().expect(INTERNAL);
        other.call().expect(INTERNAL);
        one.call().expect(INTERNAL);

        other.call().expect(UNAVAILABLE);
        assertThat(logs.aboveDebug()).hasSize(1);
    }
}
