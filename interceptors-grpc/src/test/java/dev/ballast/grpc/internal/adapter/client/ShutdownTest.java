package dev.ballast.grpc.internal.adapter.client;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.ChainEvent;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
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
    void aBlockingStreamThatNobodyReadsHoldsNoShutdownUp(boolean guarded) {
        AtomicReference<ManagedChannel> bare = new AtomicReference<>();
        RpcInterceptor chain = guarded ? createDefaultInterceptors() : createTimeoutInterceptor();
        rig.serve().connect().through(inner -> {
            bare.set((ManagedChannel) inner);
            return inner;
        });
        channel = chain.wrap(bare.get());
        var unused = ScenarioServiceGrpc.newBlockingV2Stub(channel).serverStream(Wire.request("hi"));

        channel.shutdown();

        assertThat(bare.get().isShutdown()).isTrue();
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
