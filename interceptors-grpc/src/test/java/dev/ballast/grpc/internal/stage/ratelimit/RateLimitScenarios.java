package dev.ballast.grpc.internal.stage.ratelimit;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAUTHENTICATED;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.call.RpcCall;
import dev.ballast.grpc.options.RateLimitOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import dev.ballast.grpc.scenario.v1.Request;
import io.grpc.Context;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The rate limit, for the instance and by key. */
public abstract class RateLimitScenarios extends Scenarios {
    protected RateLimitScenarios(Transport transport) {
        super(transport);
    }

    private Caller start(Side side, Consumer<RateLimitOptions.Builder> options) {
        return rig.startVirtual(side, () -> createRateLimitInterceptor(options));
    }

    /** One call a second for each value of a header. */
    private Caller startKeyed(Side side, int maxKeys) {
        return start(
                side,
                r -> r.limit(1).maxKeys(maxKeys).key(call -> call.headers().get(Wire.NOTE)));
    }

    private static SentCall callAs(Caller caller, String key) {
        return caller.withHeader(Wire.NOTE, key).call();
    }

    private static String pushbackOf(SentCall reply) {
        return reply.expect(RESOURCE_EXHAUSTED).trailers().get(Wire.PUSHBACK);
    }

    @EveryCombination
    void aCallOfAnyKindBeyondTheLimitIsRefusedAndToldWhenToComeBack(Side side, Kind kind, boolean keyed) {
        Caller caller = start(side, r -> (keyed ? r.key(RpcCall::method) : r).limit(2));
        caller.call(kind).expectOk("hi");
        rig.time().advance(ofMillis(300));
        caller.call(kind).expectOk("hi");

        SentCall refused = caller.call(kind)
                .expect(RESOURCE_EXHAUSTED, "Rate limit exceeded (2 per 1000ms)")
                .expectTrailersOnly();

        assertThat(pushbackOf(refused)).isEqualTo("700");
        assertThat(service.runs()).hasSize(2);
        rig.time().advance(ofMillis(700));
        caller.call(kind).expectOk("hi");
    }

    @EveryCombination
    void allMethodsAndStubsShareTheLimit(Side side, Stub stub) {
        Caller caller = start(side, r -> r.limit(1));

        caller.call(AdminServiceGrpc.getResetMethod()).expectOk("hi");

        caller.call(stub).expect(RESOURCE_EXHAUSTED);
    }

    @EveryCombination
    void aStreamIsOneCallHoweverManyMessagesItCarries(Side side) {
        Caller caller = start(side, r -> r.limit(2));

        caller.open(Kind.BIDI)
                .send(Wire.request("a"))
                .send(Wire.request("b"))
                .send(Wire.request("c"))
                .halfClose()
                .expectOk("a,b,c");

        caller.call().expectOk("hi");
        caller.call().expect(RESOURCE_EXHAUSTED);
    }

    @EveryCombination
    void thePushbackIsRoundedUp(Side side) {
        Caller caller = start(side, r -> r.limit(1));
        caller.call().expectOk("hi");

        rig.time().advance(ofNanos(1));
        assertThat(pushbackOf(caller.call())).isEqualTo("1000");
        rig.time().advance(ofSeconds(1).minusNanos(2));
        assertThat(pushbackOf(caller.call())).isEqualTo("1");
    }

    @Test
    void aPushbackOfMonthsStillFitsAnInt() {
        Caller caller = start(Side.SERVER, r -> r.limit(1).period(ofDays(90)));
        caller.call().expectOk("hi");

        assertThat(pushbackOf(caller.call())).isEqualTo("2147483647");
    }

    @EveryCombination
    void idleTimeSavesUpNoPermitsAndRefusalsCostNone(Side side) {
        Caller caller = start(side, r -> r.limit(1));
        caller.call().expectOk("hi");
        rig.time().advance(ofMinutes(5));

        caller.call().expectOk("hi");
        IntStream.range(0, 5).forEach(i -> caller.call().expect(RESOURCE_EXHAUSTED));

        rig.time().advance(ofSeconds(1));
        caller.call().expectOk("hi");
    }

    @EveryCombination
    void exactlyTheLimitPassesWhenCallersRace(Side side, boolean keyed) {
        Caller caller = start(side, r -> (keyed ? r.key(RpcCall::method) : r).limit(25));

        List<CompletableFuture<SentCall>> racing = Stream.generate(
                        () -> CompletableFuture.supplyAsync(() -> caller.call(), rig.pool()))
                .limit(60)
                .toList();

        assertThat(racing.stream().map(reply -> reply.join().status().getCode()))
                .containsOnly(OK, RESOURCE_EXHAUSTED)
                .filteredOn(OK::equals)
                .hasSize(25);
    }

    @EveryCombination
    void aRetryOutsideWaitsExactlyForTheNextPermit(Side side) {
        Caller caller = rig.time().use(() -> {
            RpcInterceptor limit = createRateLimitInterceptor(r -> r.limit(1).period(ofSeconds(3)));
            return side == Side.SERVER
                    ? rig.serve(limit).connect(createRetryInterceptor())
                    : rig.serve().connect(chain(createRetryInterceptor(), limit));
        });
        caller.call().expectOk("hi");

        SentCall reply = caller.call();

        assertThat(rig.passBackoff()).isEqualTo(ofSeconds(3));
        reply.expectOk("hi");
    }

    @EveryCombination
    void refusalsTripNoBreakerAndStayOutOfTheLog(Side side) {
        Caller caller = rig.startVirtual(
                side,
                () -> chain(
                        createErrorHandlerInterceptor(),
                        createCircuitBreakerInterceptor(c -> c.threshold(1).failureCodes(RESOURCE_EXHAUSTED)),
                        createRateLimitInterceptor(r -> r.limit(1))));
        caller.call().expectOk("hi");

        caller.call().expect(RESOURCE_EXHAUSTED);
        caller.call().expect(RESOURCE_EXHAUSTED);

        assertThat(logs.aboveDebug()).isEmpty();
    }

    @Test
    void oneInstanceLimitsAServerAndAChannelApart() {
        RpcInterceptor limit = rig.time().use(() -> createRateLimitInterceptor(r -> r.limit(1)));

        rig.serve(limit).connect(limit).call().expectOk("hi");
    }

    @EveryCombination
    void eachKeyHasItsOwnLimitAndCallsWithoutOneShareAnother(Side side) {
        Caller caller = startKeyed(side, 10);

        callAs(caller, "ann").expectOk("hi");
        callAs(caller, "bob").expectOk("hi");
        caller.call().expectOk("hi");

        callAs(caller, "ann").expect(RESOURCE_EXHAUSTED);
        callAs(caller, "bob").expect(RESOURCE_EXHAUSTED);
        caller.call().expect(RESOURCE_EXHAUSTED);
    }

    @EveryCombination
    void inventedKeysNeitherEscapeTheLimitNorResetAnybodys(Side side) {
        Caller caller = startKeyed(side, 3);
        callAs(caller, "ann").expectOk("hi");

        long passed = IntStream.range(0, 20)
                .filter(i -> callAs(caller, "invented-" + i).status().isOk())
                .count();

        assertThat(passed).as("two free places, and the shared limit").isEqualTo(3);
        callAs(caller, "one-more")
                .expect(RESOURCE_EXHAUSTED, "Rate limit exceeded (1 per 1000ms, shared by the keys beyond maxKeys)");
        callAs(caller, "ann").expect(RESOURCE_EXHAUSTED, "Rate limit exceeded (1 per 1000ms)");
        caller.call().expectOk("hi");
    }

    @EveryCombination
    void aBusyKeyKeepsItsPlaceAndAnIdleOneGivesItUp(Side side) {
        Caller caller = startKeyed(side, 2);
        callAs(caller, "busy").expectOk("hi");
        callAs(caller, "idle").expectOk("hi");
        rig.time().advance(ofMillis(600));
        callAs(caller, "busy").expect(RESOURCE_EXHAUSTED);
        rig.time().advance(ofMillis(600));

        callAs(caller, "takes-the-idle-place").expectOk("hi");
        callAs(caller, "takes-the-shared-permit").expectOk("hi");

        callAs(caller, "finds-nothing").expectMentioning(RESOURCE_EXHAUSTED, "maxKeys");
        callAs(caller, "busy").expectOk("hi");
    }

    @EveryCombination
    void longKeysThatDifferOnlyAtTheEndAreToldApart(Side side) {
        Caller caller = start(side, r -> r.limit(1).key(call -> ((Request) call.request()).getText()));
        String prefix = "k".repeat(100_000);

        caller.call(prefix + "a").expect(OK);
        caller.call(prefix + "b").expect(OK);

        caller.call(prefix + "a").expect(RESOURCE_EXHAUSTED);
    }

    @EveryCombination
    void theKeyCanComeFromWhatAnOuterInterceptorFoundOut(Side side, Kind kind) {
        Context.Key<String> user = Context.key("user");
        Caller caller = rig.startVirtual(
                side,
                () -> chain(
                        createInterceptor((call, next) -> next.withValue(
                                        user, call.headers().get(Wire.NOTE))
                                .proceed()),
                        createRateLimitInterceptor(r -> r.limit(1).key(call -> user.get()))));

        caller.withHeader(Wire.NOTE, "ann").call(kind).expectOk("hi");
        caller.withHeader(Wire.NOTE, "bob").call(kind).expectOk("hi");

        caller.withHeader(Wire.NOTE, "ann").call(kind).expect(RESOURCE_EXHAUSTED);
    }

    @EveryCombination
    void aKeyFunctionThatThrowsFailsTheCall(Side side, Kind kind) {
        Caller caller = rig.start(
                side,
                chain(
                        createErrorHandlerInterceptor(),
                        createRateLimitInterceptor(r -> r.limit(5)
                                .key(call -> Faults.raise(
                                        call.headers().containsKey(Wire.NOTE)
                                                ? new AssertionError("secret")
                                                : Status.UNAUTHENTICATED.asException())))));

        caller.withHeader(Wire.NOTE, "x").call(kind).expect(INTERNAL, "Internal error");
        caller.call(kind).expect(UNAUTHENTICATED);

        logs.await("secret");
        assertThat(service.runs()).isEmpty();
    }

    /** Each task may need a thread started, and the store's thread has other answers to bring. */
    @EveryCombination
    void aStoresThreadHandsOverOneTaskForEachAnswerHoweverManyCallsWait(Side side) {
        Thread stores = Thread.currentThread();
        AtomicInteger handedOver = new AtomicInteger();
        VirtualTime time = new VirtualTime(1, task -> {
            handedOver.addAndGet(Thread.currentThread() == stores ? 1 : 0);
            rig.pool().execute(task);
        });
        CompletableFuture<RateLimitStore.Lease> first = new CompletableFuture<>();
        RateLimitStore store = (key, limit, period, wanted) ->
                first.isDone() ? CompletableFuture.completedFuture(new RateLimitStore.Lease(wanted, period)) : first;
        Caller caller = rig.start(
                side,
                time.use(() -> createRateLimitInterceptor(r -> r.limit(100).store(store))));
        List<SentCall> waiting =
                Stream.generate(() -> caller.call().awaitArrival()).limit(10).toList();
        handedOver.set(0);

        first.complete(new RateLimitStore.Lease(1, Duration.ofSeconds(1)));

        waiting.forEach(reply -> reply.expectOk("hi"));
        assertThat(handedOver).as("tasks for two answers").hasValueLessThanOrEqualTo(2);
    }
}
