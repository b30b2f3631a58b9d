package dev.ballast.grpc.internal.stage.cache;

import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.MethodDescriptor;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** Custom call options in a client's key. */
class CacheCallOptionsTest extends CacheScenarios {
    private static final CallOptions.Key<String> REQUEST_ID = CallOptions.Key.create("request-id");
    private static final CallOptions.Key<String> TENANT = CallOptions.Key.create("tenant");
    private static final int MANY = 2 * CallOptionMissDetector.MIN_DISTINCT_VALUES;

    private static Caller with(Caller caller, CallOptions.Key<String> key, String value) {
        return caller.withOptions(options -> options.withOption(key, value));
    }

    @EveryCombination
    void anIgnoredOptionEndsNoHitsWhileTheOthersStillKeepCallersApart(boolean byName) {
        Caller caller = start(
                Side.CLIENT, byName ? o -> o.ignoreCallOptions("request-id") : o -> o.ignoreCallOptions(REQUEST_ID));

        read(with(caller, REQUEST_ID, "1"), "a").expectOk("#1");
        read(with(caller, REQUEST_ID, "2"), "a").expectOk("#1");
        read(caller, "a").expectOk("#1");
        read(with(with(caller, TENANT, "acme"), REQUEST_ID, "3"), "a").expectOk("#2");
        read(with(with(caller, TENANT, "acme"), REQUEST_ID, "4"), "a").expectOk("#2");
        assertThat(cache.toString()).contains("ignoreCallOptions=[request-id]");
    }

    @Test
    void ignoringAKeyDoesNotIgnoreAnotherOfTheSameName() {
        Caller caller = start(Side.CLIENT, o -> o.ignoreCallOptions(REQUEST_ID));
        CallOptions.Key<String> namesake = CallOptions.Key.create("request-id");

        read(with(caller, namesake, "1"), "a").expectOk("#1");
        read(with(caller, namesake, "2"), "a").expectOk("#2");
    }

    @Test
    void anEntryThatAMutationSetsIsFoundUnderAnotherValueOfAnIgnoredOption() {
        Caller caller = start(
                Side.CLIENT,
                o -> o.ignoreCallOptions(REQUEST_ID).sets(PUT, READ, response -> Wire.request("a"), r -> r));

        with(caller, REQUEST_ID, "1").call(PUT).expectOk("#1");

        read(with(caller, REQUEST_ID, "2"), "a").expectOk("#1");
    }

    @Test
    void eachBackendCallHasTheIgnoredOptionOfTheCallerWhoCausedIt() {
        List<String> sent = new CopyOnWriteArrayList<>();
        ClientInterceptor inner = new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                sent.add(String.valueOf(options.getOption(REQUEST_ID)));
                return next.newCall(method, options);
            }
        };
        service.script(holding(), numbering());
        Caller caller = rig.serve()
                .connect(
                        rig.time()
                                .use(() -> createCacheInterceptor(o ->
                                        o.ignoreCallOptions(REQUEST_ID).staleWhileRevalidate(Duration.ofMinutes(1)))),
                        inner);
        SentCall leader = read(with(caller, REQUEST_ID, "leader"), "a");
        SentCall follower = read(with(caller, REQUEST_ID, "follower"), "a");
        service.run(0).reply("shared");
        leader.expectOk("shared");
        follower.expectOk("shared");

        pass(31);
        read(caller, "a").expectOk("shared");

        // Nobody waits for a refresh, so the test must not end before the backend has answered it.
        service.run(1).awaitReturn();
        assertThat(sent).containsExactly("leader", "null");
    }

    @EveryCombination
    void anOptionThatEndsAllHitsIsNamedInOneWarningWithoutItsValues(boolean newKeyForEachCall) {
        Caller caller = start(Side.CLIENT, o -> {});

        for (int i = 0; i < MANY + 2; i++) {
            Caller tenants = with(caller, TENANT, "secret-" + i % 3);
            read(
                            newKeyForEachCall
                                    ? with(tenants, CallOptions.Key.create("request-id"), "secret")
                                    : with(tenants, REQUEST_ID, "secret-" + i),
                            "a")
                    .expectOk("#" + (i + 1));
        }

        assertThat(logs.aboveDebug())
                .map(Logs.Line::message)
                .singleElement()
                .asString()
                .contains("[request-id]", "ignoreCallOptions", READ.getFullMethodName())
                .doesNotContain("secret");
    }

    @Test
    void aFewTenantsCauseNoWarningEvenIfNoneRepeatsARequest() {
        Caller caller = start(Side.CLIENT, o -> {});

        for (int i = 0; i < MANY; i++) {
            read(with(caller, TENANT, "tenant-" + i % 8), "request-" + i / 8).expectOk("#" + (i + 1));
        }

        assertThat(logs.aboveDebug()).isEmpty();
    }

    @Test
    void manyTenantsWhoGetHitsCauseNoWarning() {
        Caller caller = start(Side.CLIENT, o -> {});

        for (int i = 0; i < 2 * MANY; i++) {
            read(with(caller, TENANT, "tenant-" + i / 2), "a").expectOk("#" + (i / 2 + 1));
        }

        assertThat(logs.aboveDebug()).isEmpty();
    }

    @EveryCombination
    void missesThatWouldHappenWithoutTheOptionCauseNoWarning(boolean expired) {
        Caller caller = start(Side.CLIENT, o -> {});

        for (int i = 0; i < MANY; i++) {
            read(with(caller, REQUEST_ID, "id-" + i), expired ? "a" : "request-" + i)
                    .expectOk("#" + (i + 1));
            pass(expired ? 31 : 0);
        }

        assertThat(logs.aboveDebug()).isEmpty();
    }

    @Test
    void aNullOptionIsRefusedByName() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> createCacheInterceptor(o -> o.ignoreCallOptions(REQUEST_ID, null)))
                .withMessageContaining("cache.ignoreCallOptions");
    }
}
