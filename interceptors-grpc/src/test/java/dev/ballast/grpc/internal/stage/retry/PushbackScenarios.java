package dev.ballast.grpc.internal.stage.retry;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Any;
import com.google.protobuf.util.Durations;
import com.google.rpc.RetryInfo;
import dev.ballast.core.Side;
import dev.ballast.core.internal.text.TrailerSize;
import dev.ballast.grpc.races.Gauges;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Metadata;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import java.time.Duration;
import java.util.List;

/** Waits that a server asks for. */
public abstract class PushbackScenarios extends Scenarios {
    protected PushbackScenarios(Transport transport) {
        super(transport);
    }

    private final Gauges gauges = new Gauges();

    private static Handler askingFor(Duration delay, String pushback) {
        StatusRuntimeException failure = StatusProto.toStatusRuntimeException(
                com.google.rpc.Status.newBuilder()
                        .setCode(UNAVAILABLE.value())
                        .addDetails(Any.pack(Wire.response("another detail")))
                        .addDetails(Any.pack(RetryInfo.newBuilder()
                                .setRetryDelay(Durations.fromNanos(delay.toNanos()))
                                .build()))
                        .build(),
                pushback == null ? new Metadata() : Wire.metadata(Wire.PUSHBACK, pushback));
        return run -> run.fail(failure);
    }

    private Caller start(Side side, int queueSize) {
        return rig.startVirtual(
                side,
                () -> createDefaultInterceptors(o -> o.metrics(gauges.registry())
                        .bulkhead(b -> b.capacity(1).queueSize(queueSize))
                        .retry(r -> r.jitter(0).maxDelay(ofSeconds(2)))));
    }

    @EveryCombination
    void aRetryInfoSetsTheWaitUnlessThereIsAPushback(Side side) {
        service.script(
                askingFor(ofMillis(1234), null),
                askingFor(ofMillis(1234), "77"),
                askingFor(ofMillis(-5), null),
                echo());

        SentCall reply = start(side, 0).call();

        assertThat(List.of(rig.passBackoff(), rig.passBackoff(), rig.passBackoff()))
                .containsExactly(ofMillis(1234), ofMillis(77), ofMillis(200));
        reply.expectOk("hi");
    }

    @EveryCombination
    void detailsThatCannotBeReadLeaveTheUsualBackoff(Side side, boolean outOfRange) {
        RetryInfo.Builder endless = RetryInfo.newBuilder();
        endless.getRetryDelayBuilder().setSeconds(Long.MAX_VALUE);
        var details = com.google.rpc.Status.newBuilder().addDetails(Any.pack(endless.build()));
        Metadata corrupt = new Metadata();
        corrupt.put(TrailerSize.DETAILS, outOfRange ? details.build().toByteArray() : new byte[] {-1});
        service.script(Handler.failing(UNAVAILABLE, corrupt), echo());

        SentCall reply = start(side, 0).call();

        assertThat(rig.passBackoff()).isEqualTo(ofMillis(200));
        reply.expectOk("hi");
    }

    @EveryCombination
    void aWaitLongerThanMaxDelayHoldsNoPermitAndQueuesForOneAfterwards(Side side, boolean byRetryInfo) {
        service.script(askingFor(ofSeconds(9), byRetryInfo ? null : "9000"), holding(), echo());
        Caller caller = start(side, 1);
        SentCall waiting = caller.call("waits");
        rig.awaitBackoff();

        SentCall other = caller.call("other");
        Run holder = service.run(1);
        rig.passBackoff();
        Eventually.until("the retry has queued", () -> gauges.waiters() == 1);

        assertThat(service.runs()).hasSize(2);
        holder.reply("done");
        other.expectOk("done");
        waiting.expectOk("waits");
        Eventually.until("no permit is out", () -> gauges.permitsOut() == 0);
    }

    @EveryCombination
    void aRetryThatFindsTheBulkheadFullIsRefused(Side side) {
        service.script(askingFor(ofSeconds(9), "9000"), holding());
        Caller caller = start(side, 0);
        SentCall waiting = caller.call();
        rig.awaitBackoff();
        Eventually.until("the permit is back", () -> gauges.permitsOut() == 0);
        caller.call();
        service.run(1);

        rig.passBackoff();

        waiting.expectMentioning(RESOURCE_EXHAUSTED, "Bulkhead capacity exceeded");
        assertThat(gauges.permitsOut()).isOne();
    }

    @EveryCombination
    void aShorterWaitKeepsItsPermit(Side side) {
        service.script(askingFor(ofSeconds(2), "2000"));
        Caller caller = start(side, 0);
        caller.call();
        rig.awaitBackoff();

        caller.call().expectMentioning(RESOURCE_EXHAUSTED, "Bulkhead capacity exceeded");
    }
}
