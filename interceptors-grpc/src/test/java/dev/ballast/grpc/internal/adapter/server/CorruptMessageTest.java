package dev.ballast.grpc.internal.adapter.server;

import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Compressor;
import io.grpc.CompressorRegistry;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import java.io.OutputStream;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;

/** Netty ends a call with a corrupt message by itself. A second ending would break the connection for every call. */
class CorruptMessageTest extends Scenarios {
    /** It announces gzip and sends none. */
    private static final Compressor LYING = new Compressor() {
        @Override
        public String getMessageEncoding() {
            return "gzip";
        }

        @Override
        public OutputStream compress(OutputStream out) {
            return out;
        }
    };

    CorruptMessageTest() {
        super(GrpcJavaTransport.netty().withChannel(channel -> {
            CompressorRegistry compressors = CompressorRegistry.newEmptyInstance();
            compressors.register(LYING);
            return channel.compressorRegistry(compressors);
        }));
    }

    @EveryCombination
    void theChainDoesNotCloseACallThatTheTransportHasEnded(boolean busyWhileStarting) {
        List<Object> closes = new CopyOnWriteArrayList<>();
        CompletableFuture<ServerCall<?, ?>> started = new CompletableFuture<>();
        CompletableFuture<Void> mayGoOn = new CompletableFuture<>();
        CompletableFuture<Void> told = new CompletableFuture<>();
        CompletableFuture<Status> reported = new CompletableFuture<>();
        ServerServiceDefinition busy = ServerServiceDefinition.builder(ScenarioServiceGrpc.SERVICE_NAME)
                .addMethod(Kind.BIDI.method(), (call, headers) -> {
                    call.request(2);
                    started.complete(call);
                    if (busyWhileStarting) {
                        mayGoOn.join();
                    }
                    return new ServerCall.Listener<Request>() {
                        @Override
                        public void onReady() {
                            mayGoOn.join();
                        }

                        @Override
                        public void onCancel() {
                            told.complete(null);
                        }
                    };
                })
                .build();
        ServerInterceptor outer = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return next.startCall(
                        new SimpleForwardingServerCall<>(call) {
                            @Override
                            public void close(Status status, Metadata trailers) {
                                closes.add(status);
                                super.close(status, trailers);
                            }
                        },
                        headers);
            }
        };
        RpcInterceptor chain = rig.time()
                .use(() -> createErrorHandlerInterceptor(
                        e -> e.onError(error -> reported.complete(error.code().toStatus()))));
        OpenCall<Request> stream = rig.serve(List.of(busy), outer, chain)
                .connect()
                .withOptions(options -> options.withCompression("gzip"))
                .open(Kind.BIDI);
        started.join();

        // From 1.85 on, grpc-java inflates a message only when it is read. There the second one ends the call.
        stream.send(Wire.request("no gzip")).send(Wire.request("x".repeat(Transport.MAX_MESSAGE_BYTES)));

        assertThat(stream.reply().status().isOk()).isFalse();
        reported.join();
        rig.time().advance(ofSeconds(1));
        mayGoOn.complete(null);
        told.join();
        rig.time().advance(ofSeconds(1));
        assertThat(closes).isEmpty();
    }
}
