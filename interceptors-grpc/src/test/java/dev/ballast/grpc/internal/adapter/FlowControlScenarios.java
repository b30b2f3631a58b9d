package dev.ballast.grpc.internal.adapter;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getServerStreamMethod;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;

/** Demand and readiness pass through the chain. */
public abstract class FlowControlScenarios extends Scenarios {
    protected FlowControlScenarios(Transport transport) {
        super(transport);
    }

    @EveryCombination
    void aServerStreamsOnReadyHandlerRunsInQueuedAndRetriedAttempts(boolean retried) {
        Handler whenReady = run -> {
            AtomicBoolean sent = new AtomicBoolean();
            run.observer().setOnReadyHandler(() -> {
                if (run.observer().isReady() && !sent.getAndSet(true)) {
                    run.reply("ready");
                }
            });
        };
        service.script(holding(), whenReady);
        Caller caller = rig.start(
                Side.SERVER,
                Chains.withOnePermit(o -> o.retry(r -> Chains.quickly(r).skipStreaming(false))));
        SentCall reply = caller.call(Kind.SERVER_STREAM).awaitArrival();

        if (!retried) {
            reply = caller.call(Kind.SERVER_STREAM).awaitArrival();
        }
        service.run(0).fail(retried ? UNAVAILABLE : NOT_FOUND);

        reply.expectOk("ready");
    }

    @EveryCombination
    void aReaderGetsOnlyTheMessagesItAskedFor(Side side, boolean retried) {
        Handler three = run -> {
            List.of("a", "b", "c").forEach(run::send);
            run.observer().onCompleted();
        };
        service.script(retried ? failing(UNAVAILABLE) : three, three);
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(o ->
                        Chains.guardingStreams(o).retry(r -> Chains.quickly(r).skipStreaming(false))));
        List<String> events = new CopyOnWriteArrayList<>();
        ClientCall<Request, Response> call = caller.channel().newCall(getServerStreamMethod(), CallOptions.DEFAULT);
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onMessage(Response message) {
                        events.add(message.getText());
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        events.add(status.getCode().name());
                    }
                },
                new Metadata());
        call.request(1);
        call.sendMessage(request("hi"));
        call.halfClose();

        Eventually.until("a message has come", () -> !events.isEmpty());
        // A whole further call gives unwanted messages the time to show.
        caller.call(Kind.SERVER_STREAM).expect(OK);
        assertThat(events).containsExactly("a");

        call.request(2);
        Eventually.asserted(() -> assertThat(events).containsExactly("a", "b", "c", "OK"));
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void aHandlerGetsOnlyTheMessagesItAskedFor(Kind kind) {
        CompletableFuture<ServerCall<?, ?>> demand = new CompletableFuture<>();
        ServerInterceptor withholdsDemand = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                if (!demand.complete(call)) {
                    return next.startCall(call, headers);
                }
                return next.startCall(
                        new SimpleForwardingServerCall<>(call) {
                            @Override
                            public void request(int messages) {}
                        },
                        headers);
            }
        };
        Caller caller = rig.serve(createDefaultInterceptors(Chains::guardingStreams), withholdsDemand)
                .connect();
        SentCall reply = caller.open(kind)
                .send(request("a"))
                .send(request("b"))
                .send(request("c"))
                .halfClose();
        Run run = service.begun(0);

        demand.join().request(1);
        Eventually.until("a message has come", () -> !run.requests().isEmpty());
        // A whole further call gives unwanted messages the time to show.
        caller.call().expect(OK);
        assertThat(run.texts()).containsExactly("a");

        demand.join().request(3);
        reply.expectOk("a,b,c");
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void aWriterIsNotReadyWhileItsStreamWaitsAndIsToldWhenItIs(Kind kind) {
        service.script(holding(), echo());
        Caller caller = rig.start(Side.CLIENT, Chains.withOnePermit());
        caller.call().awaitArrival();
        AtomicBoolean ready = new AtomicBoolean();
        ClientCall<Request, Response> call = caller.channel().newCall(kind.method(), CallOptions.DEFAULT);
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onReady() {
                        // grpc-java allows a spurious onReady, as long as another follows.
                        ready.compareAndSet(false, call.isReady());
                    }
                },
                new Metadata());
        assertThat(call.isReady()).isFalse();

        service.run(0).reply("done");

        Eventually.until("an onReady finds the call ready", ready::get);
        call.cancel("done", null);
    }
}
