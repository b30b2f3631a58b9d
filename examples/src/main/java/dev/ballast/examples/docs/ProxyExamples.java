package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createProxy;
import static dev.ballast.grpc.Interceptors.readService;

import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.ArmeriaInterceptors;
import dev.ballast.armeria.ConnectService;
import dev.ballast.examples.talk.v1.TalkServiceGrpc;
import io.grpc.Channel;
import io.grpc.ServerServiceDefinition;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;

/** The snippets of docs/proxy.md. */
final class ProxyExamples {
    private ProxyExamples() {}

    static void forward(io.grpc.ServerBuilder<?> serverBuilder, Channel backend) {
        serverBuilder.addService(createProxy(TalkServiceGrpc.getServiceDescriptor(), backend));
    }

    static void forBrowsers(ServerBuilder serverBuilder, Channel backend, Path descriptorSet) throws IOException {
        byte[] api = Files.readAllBytes(descriptorSet);
        ServerServiceDefinition greet = createProxy(
                readService(api, "greet.v1.GreetService"),
                backend,
                p -> p.upstream(readService(api, "talk.v1.TalkService"))
                        .forwardHeaders(Set.of("authorization", "traceparent")::contains));

        GrpcService rpc = ArmeriaInterceptors.grpcServiceBuilder(createDefaultInterceptors())
                .addService(greet)
                .build();
        serverBuilder.service(ConnectService.of(rpc));
    }
}
