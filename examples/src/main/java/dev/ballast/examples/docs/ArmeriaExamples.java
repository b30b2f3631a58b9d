package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import com.linecorp.armeria.client.grpc.GrpcClients;
import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.ArmeriaInterceptors;
import dev.ballast.examples.user.v1.UserServiceGrpc.UserServiceBlockingStub;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.BindableService;

/** The snippets of docs/armeria.md. */
final class ArmeriaExamples {
    private ArmeriaExamples() {}

    static void serve(ServerBuilder serverBuilder, BindableService users) {
        RpcInterceptor chain = createDefaultInterceptors();
        GrpcService rpc =
                ArmeriaInterceptors.grpcServiceBuilder(chain).addService(users).build();
        serverBuilder.service(rpc);
    }

    static UserServiceBlockingStub connect(String uri) {
        UserServiceBlockingStub users = GrpcClients.builder(uri)
                .intercept(createDefaultInterceptors())
                .responseTimeoutMillis(0)
                .build(UserServiceBlockingStub.class);
        return users;
    }
}
