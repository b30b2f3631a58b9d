package dev.ballast.grpc.internal.stage.timeout;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.blocking;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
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
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The timeout, and how it meets callers' deadlines. */
public abstract class TimeoutScenarios extends Scenarios {
    protected TimeoutScenarios(Transport transport) {
        super(transport);
    }

    private static long secondsLeft(Run run) {
        return run.context().getDeadline().timeRemaining(TimeUnit.SECONDS);
    }

    @EveryCombination
    void aCallEndsAfterThirtySecondsByDefault(Side side, Stub stub) {
        service.script(holding());
        Caller caller = rig.startVirtual(side, Interceptors::createDefaultInterceptors);
        SentCall inTime = caller.call(stub);
        Run first = service.run(0);
        SentCall tooLate = caller.call(stub);
        Run second = service.run(1);

        rig.time().advance(ofMillis(29_999));
        first.reply("just in time");
        inTime.expectOk("just in time");
        rig.time().advance(ofMillis(1));

        tooLate.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms").expectTrailersOnly();
        second.awaitCancel();
    }

    @EveryCombination
    void theTimeoutEndsACallWithNoDeadlineOrALaterOneInRealTime(Side side, Stub stub) {
        service.script(holding());
        Caller caller = rig.start(side, createDefaultInterceptors(o -> o.timeout(t -> t.duration(ofMillis(200)))));
        long start = System.nanoTime();

        for (SentCall reply :
                List.of(caller.call(stub), caller.withDeadline(ofHours(1)).call(stub))) {
            reply.expect(DEADLINE_EXCEEDED, "Request timeout after 200ms");
        }

        assertThat(ofNanos(System.nanoTime() - start)).isGreaterThanOrEqualTo(ofMillis(195));
    }

    @EveryCombination
    void aCallersEarlierDeadlineEndsTheCall(Side side, Stub stub) {
        service.script(holding());
        Caller caller = rig.start(side, createDefaultInterceptors(o -> o.timeout(t -> t.duration(ofHours(1)))));

        SentCall reply = caller.withDeadline(ofMillis(50)).call(stub);

        assertThat(reply.expect(DEADLINE_EXCEEDED).status().toString()).doesNotContain("3600000ms");
    }

    @EveryCombination
    @Tag(Without.CLIENT)
    void aClientsMissedDeadlineIsDescribedByItsAttemptOrElseInGrpcJavasWords(boolean attemptEnds) {
        service.script(holding());
        SentCall reply = rig.startVirtual(Side.CLIENT, () -> createRetryInterceptor())
                .withDeadline(Duration.ofMinutes(1))
                .call();
        Run run = service.run(0);

        Duration untilTheDeadline = rig.time().pending().get(0);
        rig.time().advance(untilTheDeadline);

        if (attemptEnds) {
            run.fail(DEADLINE_EXCEEDED);
            reply.expect(DEADLINE_EXCEEDED, Run.SCRIPTED);
        } else {
            rig.time().advance(Duration.ofSeconds(1));
            reply.expectMentioning(DEADLINE_EXCEEDED, "CallOptions deadline exceeded after");
        }
    }

    @EveryCombination
    void theHandlerSeesTheEarlierOfTimeoutAndDeadline(Side side) {
        RpcInterceptor timeout = createTimeoutInterceptor(t -> t.duration(ofSeconds(2000)));
        // Not every bare server turns a received deadline into a Context.
        Caller caller = side == Side.SERVER
                ? rig.start(side, timeout)
                : rig.serve(createTimeoutInterceptor(t -> t.duration(ofDays(1))))
                        .connect(timeout);

        caller.call().expectOk("hi");
        caller.withDeadline(ofHours(1)).call().expectOk("hi");
        caller.withDeadline(ofSeconds(500)).call().expectOk("hi");

        assertThat(secondsLeft(service.run(0))).isBetween(1900L, 2000L);
        assertThat(secondsLeft(service.run(1))).isBetween(1900L, 2000L);
        assertThat(secondsLeft(service.run(2))).isBetween(400L, 500L);
    }

    @Test
    void aHandlersOutgoingCallInheritsTheTimeout() {
        Caller downstream = rig.serve(createTimeoutInterceptor(t -> t.duration(ofDays(1))))
                .connect(createTimeoutInterceptor(t -> t.duration(ofHours(5))));
        service.script(run -> downstream.call(), holding());

        rig.start(Side.SERVER, createTimeoutInterceptor(t -> t.duration(ofSeconds(2000))))
                .call();

        assertThat(secondsLeft(service.run(1))).isBetween(1900L, 2000L);
    }

    @EveryCombination
    void eachCallHasATimeoutOfItsOwn(Side side) {
        service.script(holding());
        Caller caller = rig.startVirtual(side, Interceptors::createTimeoutInterceptor);
        SentCall first = caller.call();
        service.run(0);
        rig.time().advance(ofSeconds(20));
        SentCall second = caller.call();
        Run run = service.run(1);

        rig.time().advance(ofSeconds(29));
        first.expect(DEADLINE_EXCEEDED);
        run.reply("in time");

        second.expectOk("in time");
    }

    @Test
    void theTimeoutRunsFromTheCallsStartThoughNoRequestArrives() {
        Caller caller = rig.startVirtual(Side.SERVER, Interceptors::createDefaultInterceptors);
        SentCall reply = caller.open(Wire.asStream(getUnaryMethod())).reply().awaitStart();

        rig.time().advance(ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms");
        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void theTimeoutCoversTheQueueAndAllRetries(Side side) {
        service.script(holding());
        Caller caller = rig.startVirtual(side, Chains::withOnePermit);
        caller.call().awaitArrival();
        SentCall reply = caller.call().awaitArrival();
        rig.time().advance(ofSeconds(10));
        service.run(0).reply("done");
        service.run(1).fail(UNAVAILABLE);
        Duration backoff = rig.passBackoff();
        service.run(2);

        rig.time().advance(ofSeconds(20).minus(backoff));

        reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms");
    }

    @Test
    @Tag(Without.BLOCKING_HANDLERS)
    void theCallerIsAnsweredAndTheContextCancelledWhileTheHandlerIsBlocked() {
        service.script(blocking());
        SentCall reply = rig.startVirtual(Side.SERVER, Interceptors::createDefaultInterceptors)
                .call();
        Run run = service.run(0);

        rig.time().advance(ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms");
        Eventually.until("the Context is cancelled", run.context()::isCancelled);
        Eventually.until("the call says it is cancelled", run.observer()::isCancelled);
        assertThat(run.hasReturned()).isFalse();
        run.unblock();
        run.awaitCancel();
        assertThat(run.wasInterrupted()).isFalse();
    }

    @EveryCombination
    void lateWritesAreDroppedQuietly(Kind kind) {
        service.script(holding());
        SentCall reply = rig.startVirtual(Side.SERVER, () -> createDefaultInterceptors(Chains::guardingStreams))
                .call(kind);
        Run run = service.run(0);
        rig.time().advance(ofSeconds(30));
        reply.awaitEnd();

        run.reply("late");

        assertThat(reply.expect(DEADLINE_EXCEEDED).messages()).isEmpty();
        assertThat(logs.aboveDebug()).isEmpty();
        assertThat(logs.grpcWarnings()).isEmpty();
    }

    @EveryCombination
    @Tag(Without.BLOCKING_HANDLERS)
    void anInterruptFreesABlockedHandlerAndDoesNotStayOnItsThread(Kind kind) {
        service.script(blocking());
        CompletableFuture<Boolean> stillInterrupted = new CompletableFuture<>();
        ServerInterceptor outside = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return new SimpleForwardingServerCallListener<>(next.startCall(call, headers)) {
                    @Override
                    public void onHalfClose() {
                        super.onHalfClose();
                        stillInterrupted.complete(Thread.interrupted());
                    }
                };
            }
        };
        RpcInterceptor timeout = rig.time()
                .use(() -> createTimeoutInterceptor(t -> t.interrupt(true).skipStreaming(false)));
        SentCall reply = rig.serve(outside, timeout).connect().call(kind);
        Run run = service.run(0);

        rig.time().advance(ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms");
        assertThat(run.awaitReturn().wasInterrupted()).isTrue();
        assertThat(stillInterrupted.join()).isFalse();
    }

    @Test
    @Tag(Without.BLOCKING_HANDLERS)
    void anInterruptSparesAThreadThatHasMovedOnToAnotherCall() {
        ExecutorService oneThread = Executors.newSingleThreadExecutor();
        try {
            Caller caller = rig.startVirtual(
                    Side.SERVER,
                    () -> createDefaultInterceptors(o -> o.timeout(t -> t.interrupt(true))
                            .bulkhead(b -> b.capacity(2))
                            .executor(oneThread)));
            service.script(holding(), holding(), holding(), blocking());
            caller.call().awaitArrival();
            caller.call().awaitArrival();
            SentCall expiring = caller.call().awaitArrival();
            rig.time().advance(ofSeconds(20));
            SentCall bystander = caller.call().awaitArrival();
            service.run(0).reply("done");
            service.run(2).awaitReturn();
            service.run(1).reply("done");
            Run blocked = service.run(3);
            assertThat(blocked.thread()).isSameAs(service.run(2).thread());

            rig.time().advance(ofSeconds(10));
            expiring.awaitEnd().expect(DEADLINE_EXCEEDED);
            blocked.unblock();

            bystander.expectOk("hi");
            assertThat(blocked.wasInterrupted()).isFalse();
        } finally {
            service.runs().forEach(Run::unblock);
            service.awaitTerminalCallbacks();
            oneThread.shutdown();
        }
    }

    @EveryCombination
    void aResponseThatRacesTheTimeoutGivesOneOutcome(Side side) {
        int batch = 50;
        service.script(holding());
        Caller caller = rig.startVirtual(
                side,
                () -> createDefaultInterceptors(
                        o -> o.bulkhead(b -> b.capacity(batch).queueSize(batch)).circuitBreaker(false)));

        for (int done = 0; done < 2000; done += batch) {
            List<SentCall> replies = Stream.generate(caller::call).limit(batch).toList();
            List<Run> runs =
                    IntStream.range(done, done + batch).mapToObj(service::run).toList();
            CompletableFuture<Void> expiry =
                    CompletableFuture.runAsync(() -> rig.time().advance(ofSeconds(30)), rig.pool());
            runs.forEach(run -> run.reply("won"));
            expiry.join();

            for (SentCall reply : replies) {
                if (reply.status().isOk()) {
                    reply.expectOk("won");
                } else {
                    assertThat(reply.expect(DEADLINE_EXCEEDED).messages()).isEmpty();
                }
            }
        }
        assertThat(logs.aboveDebug()).isEmpty();
    }
}
