package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DATA_LOSS;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.collect.ImmutableList;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;

/** Streams, which the policies skip unless they are told otherwise. */
public abstract class StreamScenarios extends Scenarios {
    protected StreamScenarios(Transport transport) {
        super(transport);
    }

    private Caller startGuarding(Side side) {
        return rig.startVirtual(
                side,
                () -> createDefaultInterceptors(o -> Chains.guardingStreams(o)
                        .fallback(f -> f.skipStreaming(false).handler((call, status) -> response("spare")))));
    }

    @EveryCombination(except = "UNARY")
    void byDefaultAStreamOutlivesTheTimeoutAndHoldsNoPermit(Side side, Kind kind) {
        service.script(holding(), echo());
        Caller caller = rig.startVirtual(
                side,
                () -> createDefaultInterceptors(
                        o -> o.bulkhead(b -> b.capacity(1).queueSize(0))));
        SentCall stream = caller.call(kind);
        Run run = service.run(0);

        rig.time().advance(ofHours(1));
        caller.call().expectOk("hi");

        assertThat(run.context().getDeadline()).isNull();
        run.reply("still here");
        stream.expectOk("still here");
    }

    @EveryCombination(except = "UNARY")
    void byDefaultAFailedStreamMeetsNoBreakerRetryOrFallback(Side side, Kind kind) {
        service.script(failing(UNAVAILABLE));
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(o -> o.circuitBreaker(c -> c.threshold(1))
                        .fallback(f -> f.handler((call, status) -> response("spare")))));

        caller.call(kind).expect(UNAVAILABLE, Run.SCRIPTED);
        caller.call(kind).expect(UNAVAILABLE, Run.SCRIPTED);

        assertThat(service.runs()).hasSize(2);
    }

    @EveryCombination(except = {"UNARY", "CLIENT_STREAM"})
    void theTimeoutCoversTheWholeStreamHoweverBusyItIs(Side side, Kind kind) {
        service.script(holding());
        SentCall reply = startGuarding(side).call(kind);
        Run run = service.run(0);
        rig.time().advance(ofSeconds(29));
        run.send("busy");
        reply.awaitMessages(1);

        rig.time().advance(ofSeconds(1));

        assertThat(reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms")
                        .texts())
                .containsExactly("busy");
        run.awaitCancel();
    }

    @EveryCombination(except = "UNARY")
    void thePermitIsHeldForTheStreamsLife(Side side, Kind kind) {
        service.script(holding());
        Caller caller = rig.start(
                side, createBulkheadInterceptor(b -> b.capacity(1).queueSize(0).skipStreaming(false)));
        caller.call(kind);
        service.run(0).awaitReturn().send("the first of many");

        caller.call(kind).expectMentioning(RESOURCE_EXHAUSTED, "active: 1/1").expectTrailersOnly();
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void aQueuedStreamLosesNoMessage(Side side, Kind kind) {
        service.script(holding(), echo());
        Caller caller = rig.start(side, Chains.withOnePermit());
        caller.call().awaitArrival();
        Run holder = service.run(0);
        OpenCall<Request> queued = caller.open(kind).send(request("a")).send(request("b"));
        queued.reply().awaitArrival();

        holder.reply("done");

        queued.send(request("c")).halfClose().expectOk("a,b,c");
    }

    @EveryCombination(except = "UNARY")
    void aCancelledQueuedStreamNeverRuns(Side side, Kind kind) {
        service.script(holding(), echo());
        Caller caller = rig.start(side, Chains.withOnePermit());
        caller.call().awaitArrival();
        caller.call(kind).awaitArrival().cancel().awaitEnd().expect(CANCELLED);

        service.run(0).reply("done");

        caller.call().expectOk("hi");
        assertThat(service.runs()).hasSize(2);
    }

    @EveryCombination(except = "UNARY")
    void theBreakerJudgesAStreamsFinalStatus(Side side, Kind kind) {
        service.script(run -> {
            run.send("fine so far");
            run.fail(DATA_LOSS);
        });
        Caller caller = rig.start(
                side, createCircuitBreakerInterceptor(c -> c.threshold(1).skipStreaming(false)));

        caller.call(kind).expect(DATA_LOSS);

        caller.call(kind)
                .expectMentioning(UNAVAILABLE, "Circuit breaker is open")
                .expectTrailersOnly();
    }

    @EveryCombination
    void aServerStreamIsRetriedUntilItsFirstMessageEvenAfterHeaders(Side side) {
        service.script(
                run -> {
                    run.call().sendHeaders(Wire.metadata(Wire.NOTE, "failed"));
                    run.fail(UNAVAILABLE);
                },
                holding());
        SentCall reply = startGuarding(side).call(Kind.SERVER_STREAM);
        rig.passBackoff();
        Run second = service.run(1);

        second.send("a");
        reply.awaitMessages(1);
        second.reply("b");

        assertThat(reply.expectOk("a", "b").headers())
                .singleElement()
                .matches(headers -> !headers.containsKey(Wire.NOTE));
    }

    @EveryCombination
    void aStreamThatIsRetriedAfterAnAttemptHasEndedOkDeliversAllItsMessages(Side side) {
        service.script(run -> run.observer().onCompleted(), run -> {
            run.send("one");
            run.send("two");
            run.reply("three");
        });
        AtomicBoolean first = new AtomicBoolean(true);
        RpcInterceptor rejectsTheFirst = createInterceptor((call, next) -> first.getAndSet(false)
                ? next.proceed().thenCompose(ok -> next.fail(Status.UNAVAILABLE))
                : next.proceed());
        RpcInterceptor retry = createRetryInterceptor(r -> Chains.quickly(r).skipStreaming(false));

        rig.start(side, chain(retry, rejectsTheFirst)).call(Kind.SERVER_STREAM).expectOk("one", "two", "three");
    }

    @EveryCombination
    void aServerStreamThatFailsBeforeItsFirstMessageGetsTheFallback(Side side) {
        service.script(failing(INTERNAL));

        startGuarding(side).call(Kind.SERVER_STREAM).expectOk("spare");
    }

    @EveryCombination
    void afterItsFirstMessageAServerStreamsFailureStands(Side side) {
        service.script(run -> {
            run.send("a");
            run.fail(UNAVAILABLE);
        });

        SentCall reply = startGuarding(side).call(Kind.SERVER_STREAM);

        assertThat(reply.expect(UNAVAILABLE, Run.SCRIPTED).texts()).containsExactly("a");
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void aStreamOfRequestsGetsNoRetryOrFallback(Side side, Kind kind) {
        service.script(failing(UNAVAILABLE), echo());

        startGuarding(side).call(kind).expect(UNAVAILABLE, Run.SCRIPTED);
    }

    @EveryCombination
    void anEmptyServerStreamKeepsItsHeaders(Side side) {
        service.script(run -> {
            run.call().sendHeaders(Wire.metadata(Wire.NOTE, "kept"));
            run.observer().onCompleted();
        });

        SentCall reply = startGuarding(side).call(Kind.SERVER_STREAM).expectOk();

        assertThat(reply.headers()).map(headers -> headers.get(Wire.NOTE)).containsExactly("kept");
    }

    @EveryCombination
    void aBlockingIteratorWakesAfterABackoffAndAfterAFallback(Side side) {
        service.script(failing(UNAVAILABLE), echo(), failing(UNAVAILABLE), failing(INTERNAL));
        var stub = ScenarioServiceGrpc.newBlockingStub(startGuarding(side).channel());

        for (String expected : List.of("hi", "spare")) {
            CompletableFuture<List<Response>> responses = CompletableFuture.supplyAsync(
                    () -> ImmutableList.copyOf(stub.serverStream(request("hi"))), rig.pool());
            rig.passBackoff();
            assertThat(responses.join()).containsExactly(response(expected));
        }
    }
}
