package dev.ballast.grpc.internal.adapter.client;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.core.ChainEvent;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A channel is shut down while calls wait in the chain. */
class ShutdownTest extends Scenarios {
    private final List<ChainEvent> events = new CopyOnWriteArrayList<>();
    private ManagedChannel channel;

    ShutdownTest() {
        super(GrpcJavaTransport.netty());
    }

    /** The only permit is with a call that backs off, and a second call is in the queue. */
    private List<SentCall> backOffAndQueue(Caller caller) {
        service.script(failing(UNAVAILABLE), echo());
        SentCall backingOff = caller.call();
        rig.awaitBackoff();
        return List.of(backingOff, caller.call());
    }

    private RpcInterceptor onePermit() {
        return rig.time()
                .use(() -> Chains.withOnePermit(o -> o.onEvent(events::add).circuitBreaker(c -> c.threshold(1))));
    }

    private Caller wrapped(RpcInterceptor chain) {
        return rig.serve().connect().through(bare -> channel = chain.wrap((ManagedChannel) bare));
    }

    @Test
    void aWrappedChannelLetsAcceptedCallsFinishAndRefusesNewOnes() {
        Caller caller = wrapped(onePermit());
        List<SentCall> accepted = backOffAndQueue(caller);

        channel.shutdown();

        assertThat(channel.isShutdown()).isTrue();
        for (Stub stub : Stub.values()) {
            caller.call(stub).expect(UNAVAILABLE, "Channel shutdown invoked");
        }
        assertThat(channel.isTerminated()).isFalse();
        rig.passBackoff();
        accepted.forEach(call -> call.expectOk("hi"));
        Eventually.until("the channel has terminated", channel::isTerminated);
    }

    @Test
    void shutdownNowEndsCallsThatWait() {
        List<SentCall> accepted = backOffAndQueue(wrapped(onePermit()));

        channel.shutdownNow();

        accepted.forEach(call -> call.expectMentioning(UNAVAILABLE, "Channel shutdown"));
        Eventually.until("the channel has terminated", channel::isTerminated);
    }

    @Test
    void aCancelledCallAndOneThatNeverStartedHoldNoShutdownUp() {
        Caller caller = wrapped(onePermit());
        channel.newCall(Kind.UNARY.method(), CallOptions.DEFAULT).cancel("never started", null);
        backOffAndQueue(caller).forEach(SentCall::cancel);

        channel.shutdown();

        Eventually.until("the channel has terminated", channel::isTerminated);
    }

    @EveryCombination
    void aSecondStartIsRefusedAndLeavesTheCallAndTheShutdownAsTheyWere(boolean afterShutdown) throws Exception {
        service.script(failing(UNAVAILABLE), echo());
        wrapped(onePermit());
        ClientCall<Request, Response> call = channel.newCall(Kind.UNARY.method(), CallOptions.DEFAULT);
        Future<Response> reply = ClientCalls.futureUnaryCall(call, Wire.request("hi"));
        rig.awaitBackoff();
        if (afterShutdown) {
            channel.shutdown();
        }

        assertThatIllegalStateException()
                .isThrownBy(() -> call.start(new ClientCall.Listener<>() {}, new Metadata()))
                .withMessage("Already started");

        channel.shutdown();
        rig.passBackoff();
        Eventually.until("the channel has terminated", () -> channel.isTerminated() && reply.isDone());
        assertThat(reply.get().getText()).isEqualTo("hi");
    }

    @Test
    void underInterceptAWaitingCallFailsAtItsNextAttemptAndOpensNoBreaker() {
        Caller caller = rig.serve().connect(onePermit());
        List<SentCall> accepted = backOffAndQueue(caller);

        ((ManagedChannel) caller.channel()).shutdown();
        rig.passBackoff();

        accepted.forEach(call -> call.expect(UNAVAILABLE, "Channel shutdown invoked"));
        assertThat(events).singleElement().isInstanceOf(ChainEvent.Retry.class);
    }

    @Test
    void aServerThatSendsTheSameWordsIsRetried() {
        service.script(
                run -> run.fail(Status.UNAVAILABLE
                        .withDescription("Channel shutdown invoked")
                        .asException()),
                echo());

        SentCall reply = wrapped(onePermit()).call();

        rig.passBackoff();
        reply.expectOk("hi");
    }

    @Tag(Needs.NEW_GRPC)
    @EveryCombination
    void aBlockingStreamThatNobodyReadsHoldsNoShutdownUp(boolean guarded) throws Exception {
        AtomicReference<ManagedChannel> bare = new AtomicReference<>();
        RpcInterceptor chain = guarded ? createDefaultInterceptors() : createTimeoutInterceptor();
        rig.serve().connect().through(inner -> {
            bare.set((ManagedChannel) inner);
            return inner;
        });
        channel = chain.wrap(bare.get());
        var stream = ScenarioServiceGrpc.newBlockingV2Stub(channel).serverStream(Wire.request("hi"));

        channel.shutdown();

        assertThat(bare.get().isShutdown()).isTrue();
        // While the channel connects, even the request waits for the reader, and the server's call would stay open.
        assertThat(stream.read()).isEqualTo(Wire.response("hi"));
        assertThat(stream.read()).isNull();
    }

    @Test
    void aMethodWithoutStagesPassesThroughAWrappedChannelUntouched() {
        SecurityException denied = new SecurityException("no token");
        Tap denies = new Tap(headers -> {
            throw denied;
        });
        channel = createTimeoutInterceptor()
                .wrap((ManagedChannel) rig.serve().connect(denies).channel());

        assertThatThrownBy(() -> ScenarioServiceGrpc.newBlockingStub(channel).serverStream(Wire.request("hi")))
                .isSameAs(denied);
    }

    @Test
    void aCallWhoseStartThrowsOutsideTheChainHoldsNoShutdownUp() {
        ManagedChannel bare = (ManagedChannel) rig.serve().connect().channel();
        ClientInterceptor throwsAfterStart = aroundStart((start, options) -> {
            start.run();
            throw new IllegalStateException("after start");
        });
        channel = new DrainingChannel(bare, ClientInterceptors.intercept(bare, onePermit(), throwsAfterStart));
        assertThatThrownBy(() -> ScenarioServiceGrpc.newFutureStub(channel).unary(Wire.request("hi")))
                .hasMessage("after start");

        channel.shutdown();

        assertThat(bare.isShutdown()).isTrue();
    }

    @Test
    void aCallOnAnotherChannelThatReusesTheOptionsIsNeitherAwaitedNorEnded() {
        service.script(Handler.holding());
        Rig.Served server = rig.serve();
        Caller other = server.connect(createRetryInterceptor());
        AtomicReference<CallOptions> reused = new AtomicReference<>();
        ManagedChannel bare = (ManagedChannel) server.connect(aroundStart((start, options) -> {
                    reused.set(options);
                    start.run();
                }))
                .channel();
        channel = createDefaultInterceptors().wrap(bare);
        Future<Response> main = ScenarioServiceGrpc.newFutureStub(channel).unary(Wire.request("hi"));
        service.run(0).reply("main");
        assertThat(main).succeedsWithin(Duration.ofSeconds(30));
        SentCall side = other.withOptions(own -> reused.get()).call();
        Run running = service.run(1);

        channel.shutdown();
        assertThat(bare.isShutdown()).isTrue();
        channel.shutdownNow();

        running.reply("side");
        side.expectOk("side");
    }

    /** An interceptor between two chains fetches a token with the call's options, and only then starts the call. */
    @Test
    void aStreamThatWaitsForATokenKeepsTheChannelOpenAfterTheTokenHasCome() {
        service.script(Handler.holding());
        ManagedChannel bare = (ManagedChannel) rig.serve().connect().channel();
        Channel retrying = createRetryInterceptor().wrap((Channel) bare);
        CompletableFuture<Future<Response>> token = new CompletableFuture<>();
        Channel waitsForToken = new Channel() {
            @Override
            public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options) {
                token.complete(ClientCalls.futureUnaryCall(
                        retrying.newCall(Kind.UNARY.method(), options), Wire.request("token")));
                return new UnstartedCall<>();
            }

            @Override
            public String authority() {
                return bare.authority();
            }
        };
        channel = new DrainingChannel(bare, createDefaultInterceptors().wrap(waitsForToken));
        ClientCall<Request, Response> stream = channel.newCall(Kind.SERVER_STREAM.method(), CallOptions.DEFAULT);
        stream.start(new ClientCall.Listener<>() {}, new Metadata());
        stream.sendMessage(Wire.request("hi"));
        stream.halfClose();

        channel.shutdown();
        service.run(0).reply("token");

        assertThat(token.join()).succeedsWithin(Duration.ofSeconds(30));
        assertThat(bare.isShutdown()).isFalse();
        stream.cancel("done", null);
        assertThat(bare.isShutdown()).isTrue();
    }

    /** Stands for a call that an interceptor has yet to start on its channel. */
    private static final class UnstartedCall<Q, R> extends ClientCall<Q, R> {
        @Override
        public void start(Listener<R> listener, Metadata headers) {}

        @Override
        public void request(int messages) {}

        @Override
        public void sendMessage(Q message) {}

        @Override
        public void halfClose() {}

        @Override
        public void cancel(String message, Throwable cause) {}
    }

    private static ClientInterceptor aroundStart(BiConsumer<Runnable, CallOptions> around) {
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
                    @Override
                    public void start(Listener<R> listener, Metadata headers) {
                        around.accept(() -> super.start(listener, headers), options);
                    }
                };
            }
        };
    }

    @Test
    void aChainOutsideAWrappedChannelDoesNotRetryItsRefusal() {
        Caller caller = wrapped(createTimeoutInterceptor()).through(onePermit()::wrap);
        channel.shutdown();

        caller.call().expect(UNAVAILABLE);

        assertThat(events).isEmpty();
    }

    @Test
    void aStreamThatAChainFurtherInRetriesFinishesAfterTheShutdown() {
        service.script(failing(UNAVAILABLE), echo());
        RpcInterceptor outer = rig.time().use(() -> createTimeoutInterceptor(t -> t.skipStreaming(false)));
        RpcInterceptor inner = rig.time().use(() -> createRetryInterceptor(r -> r.skipStreaming(false)));
        SentCall reply = rig.serve()
                .connect(inner)
                .through(bare -> channel = outer.wrap((ManagedChannel) bare))
                .call(Kind.SERVER_STREAM);
        rig.awaitBackoff();

        channel.shutdown();
        rig.passBackoff();

        reply.expectOk("hi");
    }
}
