package dev.ballast.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.DescriptorProtos.FileDescriptorSet;
import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.MediaType;
import dev.ballast.examples.greet.v1.GreetRequest;
import dev.ballast.examples.talk.v1.SayRequest;
import dev.ballast.examples.talk.v1.SayResponse;
import dev.ballast.examples.talk.v1.TalkServiceGrpc;
import io.grpc.Channel;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.ServerBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ProxyExamplesTest {
    private static final InetSocketAddress LOOPBACK = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);

    private final List<Runnable> cleanUp = new ArrayList<>();
    private Channel backend;

    @BeforeEach
    void startBackend() throws IOException {
        backend = serve(server -> server.addService(new TalkServiceGrpc.TalkServiceImplBase() {
            @Override
            public void say(SayRequest request, StreamObserver<SayResponse> responses) {
                responses.onNext(SayResponse.newBuilder()
                        .setSentence("Why " + request.getSentence() + "?")
                        .build());
                responses.onCompleted();
            }
        }));
    }

    @AfterEach
    void stop() {
        cleanUp.forEach(Runnable::run);
    }

    @Test
    void aGeneratedServiceIsForwarded() throws IOException {
        Channel proxy = serve(server -> ProxyExamples.forward(server, backend));

        SayResponse answer = TalkServiceGrpc.newBlockingStub(proxy)
                .say(SayRequest.newBuilder().setSentence("me").build());

        assertThat(answer.getSentence()).isEqualTo("Why me?");
    }

    @Test
    void aBrowserReachesTheBackendUnderAnotherName(@TempDir Path folder) throws IOException {
        Path descriptorSet = Files.write(
                folder.resolve("api.binpb"),
                FileDescriptorSet.newBuilder()
                        .addFile(GreetRequest.getDescriptor().getFile().toProto())
                        .addFile(SayRequest.getDescriptor().getFile().toProto())
                        .build()
                        .toByteArray());
        var builder = com.linecorp.armeria.server.Server.builder().http(LOOPBACK);
        ProxyExamples.forBrowsers(builder, backend, descriptorSet);

        var server = builder.build();
        cleanUp.add(() -> {
            var unused = server.closeAsync();
        });
        server.start().join();
        WebClient browser = WebClient.builder("h1c://127.0.0.1:" + server.activeLocalPort())
                .responseTimeoutMillis(0)
                .build();

        assertThat(say(browser, "{\"sentence\":\"me\"}").contentUtf8()).isEqualTo("{\"sentence\":\"Why me?\"}");
        assertThat(say(browser, "{}").status()).isEqualTo(HttpStatus.BAD_REQUEST);
    }

    private static AggregatedHttpResponse say(WebClient browser, String json) {
        return browser.blocking()
                .prepare()
                .post("/greet.v1.GreetService/Say")
                .content(MediaType.JSON, json)
                .execute();
    }

    private Channel serve(Consumer<ServerBuilder<?>> services) throws IOException {
        NettyServerBuilder builder = NettyServerBuilder.forAddress(LOOPBACK);
        services.accept(builder);
        Server server = builder.build().start();
        ManagedChannel channel = NettyChannelBuilder.forAddress(
                        server.getListenSockets().get(0))
                .usePlaintext()
                .build();
        cleanUp.add(channel::shutdownNow);
        cleanUp.add(server::shutdownNow);
        return channel;
    }
}
