package dev.ballast.grpc;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFaultInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.ServerInterceptor;
import io.grpc.inprocess.InProcessServerBuilder;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

/** A caller's deadline on a server that keeps a test's time. */
class TestClockTest extends Scenarios {
    private static final GrpcJavaTransport DIRECT = GrpcJavaTransport.inProcess()
            .withServer(server -> server.directExecutor())
            .withChannel(channel -> channel.directExecutor());

    private final TestClock clock = new TestClock();

    TestClockTest() {
        super(DIRECT);
    }

    private Rig.Served serve(boolean netty, ServerInterceptor... interceptors) {
        return rig.serveOn(netty ? GrpcJavaTransport.netty() : DIRECT, List.of(service.bindService()), interceptors);
    }

    private RpcInterceptor patient() {
        return clock.use(() -> createTimeoutInterceptor(t -> t.duration(ofMinutes(30))));
    }

    /** One retry, after about ten minutes. */
    private RpcInterceptor slowRetry() {
        return clock.use(() -> createRetryInterceptor(
                r -> r.maxRetries(1).initialDelay(ofMinutes(10)).maxDelay(ofMinutes(10))));
    }

    @EveryCombination(except = {"SERVER_STREAM", "CLIENT_STREAM"})
    void aServerEndsACallWhenTheClockPassesItsCallersDeadline(boolean netty, boolean inContext, Kind kind)
            throws Exception {
        service.script(holding());
        Caller caller = serve(netty, patient()).connect();
        SentCall reply = inContext
                ? Context.current()
                        .withDeadlineAfter(10, MINUTES, Deadlines.NO_TIMER)
                        .call(() -> caller.call(kind))
                : caller.withDeadline(ofMinutes(10)).call(kind);
        Run run = service.run(0);

        clock.advance(ofMinutes(9));
        assertThat(run.context().isCancelled()).isFalse();
        clock.advance(ofMinutes(1));

        assertThat(run.context().cancellationCause()).isInstanceOf(TimeoutException.class);
        reply.expect(DEADLINE_EXCEEDED);
    }

    @Test
    void aClientEndsACallWhenTheClockPassesTheDeadlineOfItsContext() throws Exception {
        service.script(holding());
        Caller caller = serve(false).connect(patient());
        SentCall reply = Context.current()
                .withDeadlineAfter(10, MINUTES, Deadlines.NO_TIMER)
                .call(caller::call);

        clock.advance(ofMinutes(10));

        assertThat(reply.isDone()).isTrue();
        reply.expect(DEADLINE_EXCEEDED);
    }

    @Test
    void aCallThatWaitsInTheChainNeverReachesItsHandlerAfterTheDeadline() {
        SentCall reply = serve(
                        false,
                        clock.use(() -> chain(
                                createDefaultInterceptors(), createFaultInterceptor(f -> f.delay(ofSeconds(25))))))
                .connect()
                .withDeadline(ofSeconds(20))
                .call();

        clock.advance(ofSeconds(25));

        reply.expect(DEADLINE_EXCEEDED);
        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void aServersStagesKnowTheTrueDeadlineOfAClientThatKeepsTheSameClock(boolean netty) {
        service.script(failing(UNAVAILABLE));

        SentCall reply = serve(netty, slowRetry())
                .connect(patient())
                .withDeadline(ofMinutes(1))
                .call();

        // No time is left for the backoff, so the server answers without one.
        reply.expect(UNAVAILABLE);
        assertThat(service.run(0).headers().keys()).noneMatch(name -> name.startsWith("ballast"));
    }

    @EveryCombination
    void aHandlersOwnCallHasOnlyWhatTheClockHasLeftOfTheDeadline(boolean ofTheTimeout) throws Exception {
        service.script(holding(), failing(UNAVAILABLE));
        Caller backend = serve(false).connect(slowRetry());
        Caller caller = serve(false, patient()).connect();
        (ofTheTimeout ? caller : caller.withDeadline(ofMinutes(29))).call();
        clock.advance(ofMinutes(28));

        SentCall own = service.run(0).context().call(backend::call);

        assertThat(own.isDone()).as("it has no time for a backoff").isTrue();
        own.expect(UNAVAILABLE);
    }

    @Test
    void aClientsDeadlineThatIsUsedAgainHasOnlyWhatIsLeftEvenWithoutAStage() {
        service.script(holding());
        Deadline deadline = Deadline.after(10, MINUTES);
        Caller caller = serve(false)
                .connect(clock.use(() -> createRetryInterceptor(r -> r.maxRetries(0))))
                .withOptions(options -> options.withDeadline(deadline));
        caller.call();
        clock.advance(ofMinutes(6));
        SentCall second = caller.call();

        clock.advance(ofMinutes(4));

        assertThat(second.isDone()).isTrue();
        second.expect(DEADLINE_EXCEEDED);
    }

    @Test
    void aFakeBackendReadsTheTimeAtWhichItIsCalled() {
        CompletableFuture<Long> calledAfter = new CompletableFuture<>();
        service.script(run -> {
            calledAfter.complete(clock.elapsed().toSeconds());
            run.reply("done");
        });
        SentCall reply = serve(false)
                .connect(clock.use(() -> createFaultInterceptor(f -> f.delay(ofSeconds(7)))))
                .call();

        clock.advance(ofSeconds(10));

        reply.expectOk("done");
        assertThat(calledAfter).isCompletedWithValue(7L);
        assertThat(clock.elapsed()).isEqualTo(ofSeconds(10));
    }

    @Test
    void withTheClocksTickerADeadlineIsExactAndAHandlerSeesItRunDown() {
        service.script(holding());
        SentCall reply = rig.serveOn(
                        DIRECT.withServer(server -> ((InProcessServerBuilder) server).deadlineTicker(clock.ticker())),
                        List.of(service.bindService()),
                        patient())
                .connect()
                .withOptions(options -> options.withDeadline(Deadline.after(60, SECONDS, clock.ticker())))
                .call();
        Context handlers = service.run(0).context();

        clock.advance(ofSeconds(45));
        assertThat(handlers.getDeadline().timeRemaining(SECONDS)).isEqualTo(15);
        clock.advance(ofSeconds(15).minusNanos(1));
        assertThat(reply.isDone()).isFalse();
        clock.advance(ofSeconds(0).plusNanos(1));

        reply.expect(DEADLINE_EXCEEDED);
    }
}
