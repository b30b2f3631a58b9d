package dev.ballast.grpc.internal.stage.cache;

import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.races.Gauges;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.CallOptions;
import io.grpc.Metadata;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** A call behind the cache ends as it would have without. */
class CacheFidelityTest extends CacheScenarios {
    enum Option {
        WAIT_FOR_READY,
        INBOUND_LIMIT,
        OUTBOUND_LIMIT,
        COMPRESSION,
        CUSTOM
    }

    private static final CallOptions.Key<String> TENANT = CallOptions.Key.create("tenant");

    @Test
    void aHandlersCompressionHoldsForAMissASharedCallAndAHit() {
        service.script(holding());
        Caller caller = rig.serveOn(GrpcJavaTransport.netty(), List.of(service.bindService()), createCacheInterceptor())
                .connect();
        SentCall miss = read(caller, "a").awaitArrival();
        SentCall sharing = read(caller, "a").awaitArrival();

        service.run(0).observer().setCompression("gzip");
        service.run(0).reply("done");

        assertThat(Stream.of(
                        miss.expectOk("done"),
                        sharing.expectOk("done"),
                        read(caller, "a").expectOk("done")))
                .map(reply -> reply.headers().get(0).get(Wire.key("grpc-encoding")))
                .containsExactly("gzip", "gzip", "gzip");
        assertThat(service.runs()).hasSize(1);
    }

    @EveryCombination
    void callsShareABackendCallOnlyIfTheirOptionsAreTheSame(Option option) {
        Caller plain = start(Side.CLIENT, c -> {});
        service.script(holding());
        Caller special = plain.withOptions(options -> switch (option) {
            case WAIT_FOR_READY -> options.withWaitForReady();
            case INBOUND_LIMIT -> options.withMaxInboundMessageSize(1000);
            case OUTBOUND_LIMIT -> options.withMaxOutboundMessageSize(1000);
            case COMPRESSION -> options.withCompression("gzip");
            case CUSTOM -> options.withOption(TENANT, "acme");
        });

        SentCall first = read(plain, "a");
        service.run(0);
        List<SentCall> others = List.of(read(special, "a"), read(special, "a"));
        service.run(1).reply("special");
        service.run(0).reply("plain");

        first.expectOk("plain");
        others.forEach(other -> other.expectOk("special"));
    }

    @EveryCombination
    void aStaleAnswerComesBeforeTheDeadlineAndTheSharedCallContinues(Side side) {
        Caller caller = start(side, c -> c.staleIfError(Duration.ofHours(1)).fetchTimeout(Duration.ofHours(1)));
        read(caller, "a").expectOk("#1");
        pass(31);
        service.script(holding());

        SentCall reply = read(caller.withDeadline(ofSeconds(100)), "a");
        Run slow = service.run(1);
        pass(80);
        assertThat(reply.isDone()).isFalse();
        rig.time().advance(ofMillis(19_001));

        reply.expectOk("#1");
        slow.reply("late");
        read(caller, "a").expectOk("late");
        assertThat(service.runs()).hasSize(2);
    }

    @EveryCombination
    void anAnswerThatWasInvalidatedMeanwhileDoesNot(Side side) {
        Caller caller = start(side, c -> c.staleIfError(Duration.ofHours(1)).fetchTimeout(Duration.ofHours(1)));
        read(caller, "a").expectOk("#1");
        pass(31);
        service.script(holding());
        SentCall reply = read(caller.withDeadline(ofSeconds(100)), "a");
        Run slow = service.run(1);

        cache.invalidate(READ);
        rig.time().advance(ofMillis(99_001));
        slow.reply("fresh");

        reply.expectOk("fresh");
    }

    @Test
    void aCustomCallOptionTellsCallersApart() {
        Caller caller = start(Side.CLIENT, c -> {});

        for (int round = 0; round < 2; round++) {
            read(caller.withOptions(options -> options.withOption(TENANT, "acme")), "a")
                    .expectOk("#1");
            read(caller.withOptions(options -> options.withOption(TENANT, "globex")), "a")
                    .expectOk("#2");
        }
    }

    @EveryCombination
    void aSharedCallThatOutlivesItsLeaderTakesNoPermitInItsName(Side side, boolean longWait) {
        Gauges gauges = new Gauges();
        Caller caller = start(
                side,
                c -> {},
                inner -> Interceptors.chain(
                        createBulkheadInterceptor(b -> b.metrics(gauges.registry())), inner, createRetryInterceptor()));
        service.script(
                failing(UNAVAILABLE, longWait ? Wire.metadata(Wire.PUSHBACK, "9000") : new Metadata()), numbering());
        SentCall leader = read(caller, "a");
        rig.awaitBackoff();
        SentCall follower = read(caller, "a").awaitArrival();
        leader.cancel().awaitEnd();

        rig.passBackoff();

        follower.expectOk("#1");
        Eventually.until("no permit is out", () -> gauges.permitsOut() == 0);
    }
}
