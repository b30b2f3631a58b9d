package dev.ballast.grpc.limits;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Netty refuses an oversized request with its own trailers, and drops the connection if a second set follows. */
class OversizeRequestTest {
    @Test
    @Tag(Needs.NEW_GRPC)
    void oversizedRequestsAreRefusedWithoutHarmToTheirConnection() throws IOException {
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .maxInboundMessageSize(1024)
                .addService(Wire.serving(Kind.UNARY.method(), request -> Wire.response("done")))
                .intercept(createDefaultInterceptors())
                .build()
                .start();
        ManagedChannel channel = NettyChannelBuilder.forAddress(
                        server.getListenSockets().get(0))
                .usePlaintext()
                .build();
        try {
            var stub = ScenarioServiceGrpc.newBlockingStub(channel);
            Request oversized = Wire.request("x".repeat(2_000_000));

            assertThat(Stream.generate(() -> codeOf(() -> stub.unary(oversized)))
                            .limit(100)
                            .collect(Collectors.groupingBy(code -> code, Collectors.counting())))
                    .isEqualTo(Map.of(Status.Code.RESOURCE_EXHAUSTED, 100L));
        } finally {
            channel.shutdownNow();
            server.shutdownNow();
        }
    }

    private static Status.Code codeOf(Runnable call) {
        try {
            call.run();
            return Status.Code.OK;
        } catch (StatusRuntimeException e) {
            return e.getStatus().getCode();
        }
    }
}
