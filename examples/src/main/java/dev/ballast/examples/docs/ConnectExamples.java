package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.cors.CorsServiceBuilder;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.ArmeriaInterceptors;
import dev.ballast.armeria.ConnectCors;
import dev.ballast.armeria.ConnectService;
import io.grpc.BindableService;

/** The code in docs/connect.md. */
final class ConnectExamples {
    private ConnectExamples() {}

    static GrpcService serve(ServerBuilder serverBuilder, BindableService pinboard) {
        GrpcService rpc = ArmeriaInterceptors.grpcServiceBuilder(createDefaultInterceptors())
                .addService(pinboard)
                .build();
        serverBuilder.service(ConnectService.of(rpc));
        return rpc;
    }

    static void serveToAnotherOrigin(ServerBuilder serverBuilder, GrpcService rpc) {
        CorsServiceBuilder cors = ConnectCors.builder("https://app.example.com")
                .allowRequestHeaders("authorization")
                .exposeHeaders("x-request-id", "trailer-x-cost");
        serverBuilder.service(ConnectService.of(rpc), cors.newDecorator());
    }
}
