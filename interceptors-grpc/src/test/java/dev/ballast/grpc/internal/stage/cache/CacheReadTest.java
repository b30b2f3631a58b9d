package dev.ballast.grpc.internal.stage.cache;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.core.Side;
import dev.ballast.grpc.cache.v1.Filter;
import dev.ballast.grpc.cache.v1.Hits;
import dev.ballast.grpc.cache.v1.SearchServiceGrpc;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Status.Code;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class CacheReadTest extends CacheScenarios {
    @EveryCombination
    void anAnswerIsServedUntilItIsStale(Side side) {
        Caller caller = start(side, o -> {});
        read(caller, "a").expectOk("#1");
        pass(29);
        read(caller, "a").expectOk("#1");
        read(caller, "b").expectOk("#2");
        pass(1);
        read(caller, "a").expectOk("#3");
        assertThat(gets("hit")).isEqualTo(1);
        assertThat(gets("miss")).isEqualTo(3);
    }

    @EveryCombination
    void otherMethodsAreCachedOnlyWhereAPatternNamesThemAndStreamsNever(Side side) {
        Caller caller = start(
                side,
                o -> o.methods(
                        OTHER.getFullMethodName(), Kind.SERVER_STREAM.method().getFullMethodName()));
        caller.call(PUT).expectOk("#1");
        caller.call(PUT).expectOk("#2");
        caller.call(OTHER).expectOk("#3");
        caller.call(OTHER).expectOk("#3");
        caller.call(Kind.SERVER_STREAM).expectOk("#4");
        caller.call(Kind.SERVER_STREAM).expectOk("#5");
    }

    @EveryCombination
    void everyKindOfStubGetsAHit(Side side, Stub stub) {
        Caller caller = start(side, o -> o.methods("*"));
        caller.call(stub).expectOk("#1");
        caller.call(stub).expectOk("#1");
    }

    @EveryCombination
    void aFailureIsNotCached(Side side) {
        Caller caller = start(side, o -> {});
        service.script(Handler.failing(Code.NOT_FOUND), numbering());
        read(caller, "a").expect(Code.NOT_FOUND);
        read(caller, "a").expectOk("#1");
    }

    @EveryCombination
    void aFallbacksAnswerIsNotCached(Side side) {
        Caller caller = start(
                side,
                o -> {},
                cache -> chain(
                        cache,
                        createFallbackInterceptor(f -> f.on(READ, (request, status) -> Wire.response("spare")))));
        service.script(Handler.failing(Code.UNAVAILABLE), numbering());
        read(caller, "a").expectOk("spare");
        read(caller, "a").expectOk("#1");
    }

    @EveryCombination
    void theOrderOfAMapsEntriesDoesNotCount(Side side) {
        AtomicInteger runs = new AtomicInteger();
        var search = SearchServiceGrpc.getSearchMethod();
        Caller caller = rig.start(
                side,
                createCacheInterceptor(),
                List.of(Wire.serving(
                        search,
                        filter ->
                                Hits.newBuilder().setRun(runs.incrementAndGet()).build())));
        caller.call(
                        search,
                        Filter.newBuilder()
                                .putTerms("a", "1")
                                .putTerms("b", "2")
                                .build())
                .expect(Code.OK);
        caller.call(
                        search,
                        Filter.newBuilder()
                                .putTerms("b", "2")
                                .putTerms("a", "1")
                                .build())
                .expect(Code.OK);
        assertThat(runs).hasValue(1);
        caller.call(
                        search,
                        Filter.newBuilder()
                                .putTerms("a", "2")
                                .putTerms("b", "1")
                                .build())
                .expect(Code.OK);
        assertThat(runs).hasValue(2);
    }

    @EveryCombination
    void aStaleAnswerIsServedWhileOneCallRefreshesIt(Side side) {
        Caller caller = start(side, o -> o.staleWhileRevalidate(Duration.ofSeconds(60)));
        read(caller, "a").expectOk("#1");
        pass(31);
        service.script(Handler.holding());
        read(caller, "a").expectOk("#1").awaitEnd();
        read(caller, "a").expectOk("#1").awaitEnd();
        assertThat(service.run(1).context().isCancelled()).isFalse();
        assertThat(gets("stale")).isEqualTo(2);
        service.run(1).reply("new");
        Eventually.asserted(() -> read(caller, "a").expectOk("new"));
        assertThat(service.runs()).hasSize(2);
        pass(90);
        service.script(numbering());
        read(caller, "a").expectOk("#2");
    }

    @EveryCombination
    void aStaleAnswerCoversAnOutageForALimitedTime(Side side) {
        Caller caller = start(side, o -> o.staleIfError(Duration.ofSeconds(60)));
        read(caller, "a").expectOk("#1");
        service.script(Handler.failing(Code.UNAVAILABLE));
        pass(89);
        read(caller, "a").expectOk("#1");
        assertThat(service.runs()).hasSize(2);
        pass(1);
        read(caller, "a").expect(Code.UNAVAILABLE);
    }

    @EveryCombination
    void aRefusalOfTheCallerEndsAStaleAnswer(Side side) {
        Caller caller = start(side, o -> o.staleIfError(Duration.ofSeconds(60)));
        read(caller, "a").expectOk("#1");
        service.script(Handler.failing(Code.PERMISSION_DENIED), Handler.failing(Code.UNAVAILABLE));
        pass(31);
        read(caller, "a").expect(Code.PERMISSION_DENIED);
        read(caller, "a").expect(Code.UNAVAILABLE);
    }

    @EveryCombination
    void memoryIsBoundedByBytes(Side side) {
        Caller caller = start(side, o -> o.maxBytes(100_000));
        service.script(run -> run.reply("x".repeat(10_000)));
        IntStream.range(0, 50).forEach(i -> read(caller, "key " + i).expect(Code.OK));
        assertThat(meters.get("ballast.cache.bytes").gauge().value()).isBetween(90_000.0, 100_000.0);
        assertThat(meters.get("ballast.cache.evictions").counter().count()).isEqualTo(41);
    }

    @Test
    void aBadOptionNamesItself() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createCacheInterceptor(o -> o.maxBytes(0)))
                .withMessage("cache.maxBytes must be 1 or more, but was 0");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createCacheInterceptor(o -> o.staleTime(Duration.ofSeconds(-1))))
                .withMessageContainingAll("cache.staleTime", "PT-1S");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createCacheInterceptor(o -> o.varyBy("x tenant")))
                .withMessageContainingAll("cache.varyBy", "x tenant");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createCacheInterceptor(o -> o.invalidates(PUT, "Service")))
                .withMessageContaining("\"Service\"");
        assertThatIllegalArgumentException()
                .isThrownBy(() ->
                        createCacheInterceptor(o -> o.sets(Kind.BIDI.method(), READ, r -> Wire.request(""), r -> r)))
                .withMessageContainingAll("unary", "Bidi");
    }
}
