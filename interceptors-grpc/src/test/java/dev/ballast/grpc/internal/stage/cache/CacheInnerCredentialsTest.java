package dev.ballast.grpc.internal.stage.cache;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A client whose token is added inside the cache, where the key does not show it. */
class CacheInnerCredentialsTest extends CacheScenarios {
    private static final Context.Key<String> USER = Context.key("user");

    enum Wiring {
        HEADER_IN_PLACE,
        HEADER_ON_A_COPY,
        API_KEY,
        VARY_BY_HEADER,
        CALL_CREDENTIALS,
        BEHIND_ANOTHER_CHAIN,
        IN_THE_SAME_CHAIN
    }

    private Caller start(Wiring wiring) {
        service.script(numbering());
        cache = createCacheInterceptor(
                o -> o.varyBy("x-tenant").sets(PUT, READ, response -> Wire.request("a"), response -> response));
        ClientInterceptor[] outermostFirst = switch (wiring) {
            case HEADER_IN_PLACE -> new ClientInterceptor[] {cache, adding("authorization")};
            case HEADER_ON_A_COPY -> new ClientInterceptor[] {cache, copying(), adding("authorization")};
            case API_KEY -> new ClientInterceptor[] {cache, adding("x-api-key")};
            case VARY_BY_HEADER -> new ClientInterceptor[] {cache, adding("x-tenant")};
            case CALL_CREDENTIALS -> new ClientInterceptor[] {cache, withCredentials()};
            case BEHIND_ANOTHER_CHAIN ->
                new ClientInterceptor[] {cache, createAdaptiveInterceptors(), adding("authorization")};
            case IN_THE_SAME_CHAIN ->
                new ClientInterceptor[] {
                    chain(cache, createInterceptor((call, next) -> {
                        call.headers().put(AUTHORIZATION, USER.get());
                        return next.proceed();
                    }))
                };
        };
        return rig.serve().connect(outermostFirst);
    }

    private static ClientInterceptor adding(String header) {
        return new Tap(headers -> {
            if (USER.get() != null) {
                headers.put(Wire.key(header), USER.get());
            }
        });
    }

    private static ClientInterceptor copying() {
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
                    @Override
                    public void start(Listener<R> listener, Metadata headers) {
                        Metadata copy = new Metadata();
                        copy.merge(headers);
                        super.start(listener, copy);
                    }
                };
            }
        };
    }

    private static ClientInterceptor withCredentials() {
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                String user = USER.get();
                return next.newCall(method, options.withCallCredentials(new CallCredentials() {
                    @Override
                    public void applyRequestMetadata(RequestInfo info, Executor executor, MetadataApplier applier) {
                        applier.apply(Wire.metadata(AUTHORIZATION, user));
                    }
                }));
            }
        };
    }

    private static SentCall as(String user, Supplier<SentCall> call) {
        Context context = Context.current().withValue(USER, user);
        Context previous = context.attach();
        try {
            return call.get();
        } finally {
            context.detach(previous);
        }
    }

    @ParameterizedTest
    @EnumSource
    void anAnswerIsNotStoredAndTheLogSaysSoOnce(Wiring wiring) {
        Caller caller = start(wiring);

        as("ada", () -> read(caller, "a")).expectOk("#1");
        as("bob", () -> read(caller, "a")).expectOk("#2");
        as("ada", () -> caller.call(PUT)).expectOk("#3");

        assertThat(logs.aboveDebug())
                .singleElement()
                .satisfies(line ->
                        assertThat(line.message()).contains("inside the cache").doesNotContain("ada"));
    }

    @ParameterizedTest
    @EnumSource
    void aCallInFlightIsNotShared(Wiring wiring) {
        Caller caller = start(wiring);
        service.script(Handler.holding(), numbering());

        SentCall adas = as("ada", () -> read(caller, "a"));
        service.run(0);
        as("bob", () -> read(caller, "a")).expectOk("#1");
        service.run(0).reply("Ada's");

        adas.expectOk("Ada's");
    }

    @ParameterizedTest
    @EnumSource
    void aMutationsAnswerSetsNoEntry(Wiring wiring) {
        Caller caller = start(wiring);

        as("ada", () -> caller.call(PUT)).expectOk("#1");

        as("bob", () -> read(caller, "a")).expectOk("#2");
    }

    @Test
    void whoeverJoinedBeforeTheTokenWasAddedMakesACallOfTheirOwn() {
        CompletableFuture<Void> tokenService = new CompletableFuture<>();
        service.script(run -> run.reply(run.headers().get(AUTHORIZATION)));
        Caller caller = rig.serve().connect(chain(createCacheInterceptor(), createInterceptor((call, next) -> {
            call.headers().put(AUTHORIZATION, USER.get());
            return tokenService.thenCompose(ready -> next.proceed());
        })));

        SentCall adas = as("ada", () -> read(caller, "a"));
        SentCall bobs = as("bob", () -> read(caller, "a"));
        tokenService.complete(null);

        adas.expectOk("ada");
        bobs.expectOk("bob");
    }

    @Test
    void oneCallersExceptionIsNotShared() {
        CompletableFuture<Void> tokenService = new CompletableFuture<>();
        service.script(numbering());
        Caller caller = rig.serve().connect(chain(createCacheInterceptor(), createInterceptor((call, next) -> {
            boolean known = USER.get() != null;
            return tokenService.thenCompose(ready ->
                    known ? next.proceed() : CompletableFuture.failedFuture(Status.UNAUTHENTICATED.asException()));
        })));

        SentCall strangers = read(caller, "a");
        SentCall bobs = as("bob", () -> read(caller, "a"));
        tokenService.complete(null);

        strangers.expect(Status.Code.UNAUTHENTICATED);
        bobs.expectOk("#1");
    }

    @Test
    void anAnonymousAnswerIsNoLongerServedOnceATokenWasFound() {
        Caller caller = start(Wiring.HEADER_IN_PLACE);
        read(caller, "a").expectOk("#1");

        as("ada", () -> read(caller, "b")).expectOk("#2");

        as("ada", () -> read(caller, "a")).expectOk("#3");
    }

    @Test
    void otherHeadersAndAnOuterTokenLeaveTheCacheAtWork() {
        service.script(numbering());
        Caller caller = rig.serve().connect(adding("authorization"), createCacheInterceptor(), adding("x-routing-key"));

        as("ada", () -> read(caller, "a")).expectOk("#1");
        as("ada", () -> read(caller, "a")).expectOk("#1");

        assertThat(logs.aboveDebug()).isEmpty();
    }
}
