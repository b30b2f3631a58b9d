package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Without;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.grpc.Context;
import io.grpc.Deadline;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** One caller's impatience, or a long healthy stream, keeps no breaker open for the rest. */
public abstract class FairnessScenarios extends Scenarios {
    protected FairnessScenarios(Transport transport) {
        super(transport);
    }

    private final CircuitBreakerRegistry breakers = CircuitBreakerRegistry.ofDefaults();

    private Caller start(Side side) {
        return rig.startVirtual(
                side,
                () -> createCircuitBreakerInterceptor(
                        c -> c.threshold(1).skipStreaming(false).registry(breakers)));
    }

    private CircuitBreaker.State state() {
        return breakers.getAllCircuitBreakers().iterator().next().getState();
    }

    /** A call that the backend does not answer, made for a caller whose deadline then passes. */
    private void outwait(Caller caller, Duration allowed, boolean copiedToOptions) {
        service.script(holding());
        Context.CancellableContext inherited = Context.current()
                .withDeadline(Deadline.after(allowed.toNanos(), TimeUnit.NANOSECONDS), Deadlines.NO_TIMER);
        Context previous = inherited.attach();
        SentCall reply = (copiedToOptions
                        ? caller.withOptions(options -> options.withDeadline(inherited.getDeadline()))
                        : caller)
                .call();
        inherited.detach(previous);
        inherited.cancel(new TimeoutException());
        reply.expect(DEADLINE_EXCEEDED);
    }

    private void answerAfter(Caller caller, Duration latency) {
        service.script(run -> {
            if (run.texts().contains("timed")) {
                rig.time().advance(latency);
                run.reply("done");
            }
        });
        SentCall reply = caller.call("timed");
        reply.expectOk("done");
    }

    @Tag(Without.CLIENT)
    @EveryCombination
    void anInheritedDeadlineCountsOnlyIfAHealthyBackendWouldHaveMetIt(boolean copiedToOptions) {
        Caller caller = start(Side.CLIENT);

        outwait(caller, ofMillis(900), copiedToOptions);
        answerAfter(caller, ofSeconds(5));
        outwait(caller, ofSeconds(6), copiedToOptions);
        assertThat(state()).isEqualTo(CircuitBreaker.State.CLOSED);

        outwait(caller, ofSeconds(30), copiedToOptions);
        assertThat(state()).isEqualTo(CircuitBreaker.State.OPEN);
    }

    @Tag(Without.CLIENT)
    @EveryCombination
    void aBackendThatHangsOpensTheBreakerWithinItsCallersDeadlines(boolean knownToBeFast) {
        Caller caller = start(Side.CLIENT);
        if (knownToBeFast) {
            answerAfter(caller, ofMillis(10));
        }

        outwait(caller, ofMillis(knownToBeFast ? 990 : 30_000), false);

        assertThat(state()).isEqualTo(CircuitBreaker.State.OPEN);
    }

    @Tag(Without.CLIENT)
    @Test
    void aDeadlineThatTheClientChoseItselfIsAlwaysFair() {
        service.script(holding());

        start(Side.CLIENT).withDeadline(ofMillis(30)).call().expect(DEADLINE_EXCEEDED);

        assertThat(state()).isEqualTo(CircuitBreaker.State.OPEN);
    }

    @EveryCombination(except = "UNARY")
    void aStreamThatIsTheProbeClosesTheBreakerWhileItLasts(Side side, Kind kind, boolean quiet) {
        service.script(failing(INTERNAL), holding());
        Caller caller = start(side);
        caller.call(kind).expect(INTERNAL);
        rig.time().advance(ofSeconds(31));
        SentCall probe = caller.call(kind);
        Run stream = service.run(1);

        if (quiet || kind == Kind.CLIENT_STREAM) {
            rig.time().advance(ofSeconds(31));
        } else {
            stream.send("first");
            probe.awaitMessages(1);
        }

        service.script(echo());
        caller.call(kind).expectOk("hi");
        assertThat(state()).isEqualTo(CircuitBreaker.State.CLOSED);
        assertThat(probe.isDone()).isFalse();
    }

    @Tag(Without.CLIENT)
    @Test
    void oneSlowSuccessDoesNotHideAHangForGood() {
        Caller caller = start(Side.CLIENT);
        answerAfter(caller, ofSeconds(17));
        IntStream.range(0, 15).forEach(i -> answerAfter(caller, ofSeconds(10)));

        outwait(caller, ofSeconds(20), false);

        assertThat(state()).isEqualTo(CircuitBreaker.State.OPEN);
    }
}
