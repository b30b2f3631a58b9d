import com.linecorp.armeria.client.BlockingWebClient;
import com.linecorp.armeria.client.grpc.GrpcClients;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.server.Server;
import dev.ballast.armeria.ArmeriaInterceptors;
import dev.ballast.armeria.ConnectService;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import java.net.InetSocketAddress;

/** Calls an Armeria server over gRPC, and over Connect with JSON. */
public final class OnArmeria {
    public static void main(String[] args) {
        RpcInterceptor chain = Interceptors.createDefaultInterceptors();
        try (Server server = Server.builder()
                .http(new InetSocketAddress("127.0.0.1", 0))
                .service(ConnectService.of(ArmeriaInterceptors.grpcServiceBuilder(chain)
                        .addService(new Users())
                        .build()))
                .build()) {
            server.start().join();
            String uri = "http://127.0.0.1:" + server.activeLocalPort();
            Users.call(
                    GrpcClients.builder(uri).intercept(chain).build(UserServiceGrpc.UserServiceBlockingStub.class),
                    args[0].equals("rules"));
            Users.expect(
                    "{\"id\":\"\",\"name\":\"Ada\"",
                    () -> BlockingWebClient.of(uri)
                            .prepare()
                            .post("/user.v1.UserService/GetUser")
                            .content(MediaType.JSON, "{\"id\": \"ada\"}")
                            .execute()
                            .contentUtf8());
        }
    }
}
