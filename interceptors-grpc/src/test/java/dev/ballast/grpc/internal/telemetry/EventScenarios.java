package dev.ballast.grpc.internal.telemetry;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.github.resilience4j.circuitbreaker.CircuitBreaker.State.CLOSED;
import static io.github.resilience4j.circuitbreaker.CircuitBreaker.State.HALF_OPEN;
import static io.github.resilience4j.circuitbreaker.CircuitBreaker.State.OPEN;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.Side;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Status;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.slf4j.event.Level;

/** The one listener, and the log of a breaker's transitions. */
public abstract class EventScenarios extends Scenarios {
    private static final String UNARY = Kind.UNARY.method().getFullMethodName();

    private final List<ChainEvent> events = new CopyOnWriteArrayList<>();

    protected EventScenarios(Transport transport) {
        super(transport);
    }

    private Caller start(Side side, Consumer<DefaultChainOptions.Builder> options) {
        return rig.startVirtual(side, () -> createDefaultInterceptors(o -> options.accept(o.onEvent(events::add))));
    }

    /** Asserts that there are exactly so many events, all of this type, side and method. */
    private <E extends ChainEvent> List<E> expect(int count, Class<E> type, Side side) {
        assertThat(events).hasSize(count).allSatisfy(event -> {
            assertThat(event).isInstanceOf(type);
            assertThat(event.side().name()).isEqualTo(side.name());
            assertThat(event.method()).isEqualTo(UNARY);
        });
        return events.stream().map(type::cast).toList();
    }

    @EveryCombination
    void aCallThatNoStageTouchesMakesNoEvent(Side side) {
        service.script(echo(), failing(NOT_FOUND));
        Caller caller = start(side, o -> {});

        caller.call().expectOk("hi");
        caller.call().expect(NOT_FOUND);

        assertThat(events).isEmpty();
    }

    @EveryCombination
    void eachRetryTellsItsAttemptStatusAndDelay(Side side) {
        service.script(failing(UNAVAILABLE), failing(RESOURCE_EXHAUSTED), echo());
        SentCall reply = start(side, o -> o.retry(r -> r.jitter(0))).call();

        rig.passBackoff();
        rig.passBackoff();

        reply.expectOk("hi");
        assertThat(expect(2, ChainEvent.Retry.class, side))
                .extracting(ChainEvent.Retry::attempt, retry -> retry.status().getCode(), ChainEvent.Retry::delay)
                .containsExactly(tuple(1, UNAVAILABLE, ofMillis(200)), tuple(2, RESOURCE_EXHAUSTED, ofMillis(400)));
    }

    @EveryCombination
    void aTimeoutTellsItsDuration(Side side) {
        service.script(holding());
        SentCall reply = start(side, o -> {}).call();
        service.run(0);

        rig.time().advance(ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED);
        assertThat(expect(1, ChainEvent.Timeout.class, side).get(0).duration()).isEqualTo(ofSeconds(30));
    }

    @EveryCombination
    void aFallbackTellsTheFailureThatItHid(Side side) {
        service.script(failing(INTERNAL));

        start(side, o -> o.fallback(f -> f.handler((call, status) -> Wire.response("spare"))))
                .call()
                .expectOk("spare");

        assertThat(expect(1, ChainEvent.Fallback.class, side).get(0).status())
                .extracting(Status::getCode, Status::getDescription)
                .containsExactly(INTERNAL, Run.SCRIPTED);
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void eachRefusalNamesItsStage(Side side) {
        service.script(holding());
        Caller caller = rig.startVirtual(
                side,
                () -> chain(
                        createRateLimitInterceptor(r -> r.limit(4).onEvent(events::add)),
                        createDefaultInterceptors(o -> o.onEvent(events::add)
                                .bulkhead(b -> b.capacity(1).queueSize(0))
                                .circuitBreaker(c -> c.threshold(1)))));

        caller.call(Kind.UNARY, Wire.INVALID).expect(INVALID_ARGUMENT).awaitEnd();
        SentCall running = caller.call();
        Run run = service.run(0).awaitReturn();
        caller.call().expect(RESOURCE_EXHAUSTED);
        run.fail(INTERNAL);
        running.awaitEnd();
        caller.call().expect(UNAVAILABLE);
        caller.call().expect(RESOURCE_EXHAUSTED);

        events.removeIf(ChainEvent.BreakerTransition.class::isInstance);
        assertThat(expect(4, ChainEvent.Refusal.class, side))
                .extracting(
                        ChainEvent.Refusal::stage, refusal -> refusal.status().getCode())
                .containsExactly(
                        tuple("validation", INVALID_ARGUMENT),
                        tuple("bulkhead", RESOURCE_EXHAUSTED),
                        tuple("circuitBreaker", UNAVAILABLE),
                        tuple("rateLimit", RESOURCE_EXHAUSTED));
    }

    @EveryCombination
    void eachTransitionIsToldAndLoggedOnceHoweverManyCallsFailTogether(Side side) {
        service.script(holding());
        Caller caller = start(side, o -> o.circuitBreaker(c -> c.threshold(2)));
        String name = side == Side.SERVER ? UNARY : caller.channel().authority() + "/" + UNARY;
        List<SentCall> replies = Stream.generate(caller::call).limit(8).toList();
        service.run(7);

        IntStream.range(0, 8)
                .forEach(i -> rig.pool().execute(() -> service.run(i).fail(INTERNAL)));
        replies.forEach(reply -> reply.expect(INTERNAL));
        rig.time().advance(ofSeconds(31));
        service.script(echo());
        caller.call().expectOk("hi");

        assertThat(expect(3, ChainEvent.BreakerTransition.class, side))
                .allMatch(transition -> transition.breaker().equals(name))
                .extracting(ChainEvent.BreakerTransition::from, ChainEvent.BreakerTransition::to)
                .containsExactly(tuple(CLOSED, OPEN), tuple(OPEN, HALF_OPEN), tuple(HALF_OPEN, CLOSED));
        assertThat(logs.lines())
                .filteredOn(line -> line.logger().equals("dev.ballast.breaker"))
                .extracting(Logs.Line::level, Logs.Line::message)
                .containsExactly(
                        tuple(Level.WARN, "Circuit breaker " + name + " went from CLOSED to OPEN"),
                        tuple(Level.INFO, "Circuit breaker " + name + " went from OPEN to HALF_OPEN"),
                        tuple(Level.INFO, "Circuit breaker " + name + " went from HALF_OPEN to CLOSED"));
    }

    @EveryCombination
    void aListenerThatThrowsOnEveryKindOfEventHarmsNoCall(Side side, boolean error) {
        service.script(failing(UNAVAILABLE), failing(INTERNAL), holding(), echo());
        Caller caller = start(
                side,
                o -> o.circuitBreaker(c -> c.threshold(1))
                        .fallback(f -> f.handler((call, status) -> Wire.response("spare")))
                        .onEvent(event -> {
                            events.add(event);
                            Faults.raise(error ? new AssertionError("a\nb") : new IOException("a\nb"));
                        }));

        SentCall recovered = caller.call();
        rig.passBackoff();
        recovered.expectOk("spare");
        SentCall stalled = caller.call();
        service.run(2);
        rig.time().advance(ofSeconds(30));
        stalled.expect(DEADLINE_EXCEEDED);
        caller.call().expect(UNAVAILABLE);
        rig.time().advance(ofSeconds(31));
        caller.call().expectOk("hi");

        assertThat(events.stream().map(event -> event.getClass().getSimpleName()))
                .containsOnly("Retry", "Fallback", "Timeout", "BreakerTransition", "Refusal");
        assertThat(logs.lines())
                .filteredOn(line -> line.message().equals("The onEvent listener threw"))
                .hasSameSizeAs(events)
                .allMatch(line -> line.stack().contains("a\\nb"));
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void aStagesOwnListenerTakesThePlaceOfTheChains(Side side) {
        List<ChainEvent> own = new CopyOnWriteArrayList<>();

        start(side, o -> o.validation(v -> v.onEvent(own::add)))
                .call(Kind.UNARY, Wire.INVALID)
                .expect(INVALID_ARGUMENT);

        assertThat(own).singleElement().isInstanceOf(ChainEvent.Refusal.class);
        assertThat(events).isEmpty();
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void methodsWithOverridesKeepTheChainsListener(Side side) {
        start(side, o -> o.forMethods(UNARY, m -> m.validation(v -> v.failFast(true))))
                .call(Kind.UNARY, Wire.INVALID)
                .expect(INVALID_ARGUMENT);

        expect(1, ChainEvent.Refusal.class, side);
    }
}
