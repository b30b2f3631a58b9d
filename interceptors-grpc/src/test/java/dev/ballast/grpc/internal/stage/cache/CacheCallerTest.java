package dev.ballast.grpc.internal.stage.cache;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.DynamicMessage;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallCredentials;
import io.grpc.Context;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.Status;
import io.grpc.Status.Code;
import io.grpc.TlsChannelCredentials;
import io.grpc.TlsServerCredentials;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.protobuf.ProtoUtils;
import io.grpc.testing.TlsTesting;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import org.junit.jupiter.api.Test;

class CacheCallerTest extends CacheScenarios {
    @EveryCombination
    void callersWithOtherCredentialHeadersGetOtherEntries(Side side) {
        Caller caller = start(side, o -> o.varyBy("X-Tenant"));
        List<Caller> callers = List.of(
                caller,
                caller.withHeader(AUTHORIZATION, "ada"),
                caller.withHeader(AUTHORIZATION, "bob"),
                caller.withHeader(AUTHORIZATION, "eve").withHeader(AUTHORIZATION, "ada"),
                caller.withHeader(Wire.key("cookie"), "ada"),
                caller.withHeader(Wire.key("x-tenant"), "ada"),
                caller.withOptions(options -> options.withAuthority("elsewhere")));
        for (int round = 0; round < 2; round++) {
            for (int i = 0; i < callers.size(); i++) {
                read(callers.get(i).withHeader(Wire.NOTE, "round " + round), "a")
                        .expectOk("#" + (i + 1));
            }
        }
    }

    @Test
    void aDynamicCallerAndAGeneratedStubEachGetTheirOwnClass() {
        Caller caller = start(Side.CLIENT, o -> {});
        DynamicMessage request = DynamicMessage.newBuilder(Wire.request("a")).build();
        var dynamic = READ.toBuilder(
                        ProtoUtils.marshaller(request),
                        ProtoUtils.marshaller(DynamicMessage.getDefaultInstance(Response.getDescriptor())))
                .build();
        assertThat(caller.call(dynamic, request).messages()).singleElement().isInstanceOf(DynamicMessage.class);
        assertThat(read(caller, "a").messages()).singleElement().isInstanceOf(Response.class);
    }

    @Test
    void aClientsCallCredentialsArePartOfTheKey() {
        Caller caller = start(Side.CLIENT, o -> {});
        CallCredentials ada = token("ada");
        read(caller.withOptions(o -> o.withCallCredentials(ada)), "a").expectOk("#1");
        read(caller.withOptions(o -> o.withCallCredentials(token("bob"))), "a").expectOk("#2");
        read(caller.withOptions(o -> o.withCallCredentials(ada)), "a").expectOk("#1");
        read(caller, "a").expectOk("#3");
    }

    @EveryCombination
    void aKeyFunctionSeesWhatAnOuterInterceptorFoundOut(Side side) {
        Context.Key<String> user = Context.key("user");
        RpcInterceptor login = createInterceptor((call, next) ->
                next.withValue(user, call.headers().get(Wire.NOTE)).proceed());
        Caller caller = start(side, o -> o.key(call -> user.get().length()), cache -> chain(login, cache));
        read(caller.withHeader(Wire.NOTE, "a"), "a").expectOk("#1");
        read(caller.withHeader(Wire.NOTE, "bb"), "a").expectOk("#2");
        read(caller.withHeader(Wire.NOTE, "a"), "a").expectOk("#1");
        read(caller, "a").expect(Code.UNKNOWN);
        assertThat(service.runs()).hasSize(2);
    }

    @EveryCombination
    void headersMeantForOneCallAreNotServedAgain(Side side) {
        Caller caller = start(side, o -> {});
        Metadata.Key<String> cookie = Wire.key("set-cookie");
        service.script(run -> {
            run.call().sendHeaders(Wire.metadata(cookie, "session"));
            run.call().sendMessage(Wire.response("hello"));
            run.call().close(Status.OK, Wire.metadata(cookie, "session"));
        });
        assertThat(read(caller, "a").expectOk("hello").headers().get(0).get(cookie))
                .isEqualTo("session");
        SentCall hit = read(caller, "a").expectOk("hello");
        assertThat(hit.headers().get(0).get(cookie)).isNull();
        assertThat(hit.trailers().get(cookie)).isNull();
    }

    @Test
    void aServersTlsPeerIsPartOfTheKey() throws Exception {
        service.script(numbering());
        var credentials = TlsServerCredentials.newBuilder()
                .keyManager(TlsTesting.loadCert("server1.pem"), TlsTesting.loadCert("server1.key"))
                .trustManager(TlsTesting.loadCert("ca.pem"))
                .clientAuth(TlsServerCredentials.ClientAuth.OPTIONAL)
                .build();
        Server server = NettyServerBuilder.forAddress(
                        new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), credentials)
                .addService(service)
                .intercept(createCacheInterceptor())
                .build()
                .start();
        try {
            List<String> answers = new ArrayList<>();
            for (String peer : new String[] {"client", "server0", null, "client", null}) {
                answers.add(readAs(peer, server));
            }
            assertThat(answers).containsExactly("#1", "#2", "#3", "#1", "#3");
        } finally {
            server.shutdown().awaitTermination();
        }
    }

    private static String readAs(String peer, Server server) throws IOException {
        var credentials = TlsChannelCredentials.newBuilder().trustManager(TlsTesting.loadCert("ca.pem"));
        if (peer != null) {
            credentials.keyManager(TlsTesting.loadCert(peer + ".pem"), TlsTesting.loadCert(peer + ".key"));
        }
        ManagedChannel channel = NettyChannelBuilder.forAddress(
                        server.getListenSockets().get(0), credentials.build())
                .overrideAuthority("foo.test.google.fr") // The name in the test certificate; it is never resolved.
                .build();
        try {
            return ScenarioServiceGrpc.newBlockingStub(channel)
                    .read(Wire.request("a"))
                    .getText();
        } finally {
            channel.shutdown();
        }
    }

    private static CallCredentials token(String value) {
        return new CallCredentials() {
            @Override
            public void applyRequestMetadata(RequestInfo info, Executor executor, MetadataApplier applier) {
                applier.apply(Wire.metadata(AUTHORIZATION, value));
            }
        };
    }
}
