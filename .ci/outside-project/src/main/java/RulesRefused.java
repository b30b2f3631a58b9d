import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import io.grpc.Server;
import java.io.IOException;

/** Where rules cannot run: {@code intercept} fails each call, and then {@code wrap} ends the program. */
public final class RulesRefused {
    public static void main(String[] args) throws IOException {
        Server server = OnNetty.server(0)
                .addService(new Users())
                .intercept(Interceptors.createDefaultInterceptors())
                .build()
                .start();
        try {
            var stub = UserServiceGrpc.newBlockingStub(
                    OnNetty.channel(server.getPort()).build());
            for (int i = 0; i < 10; i++) {
                Users.expect("INTERNAL: The validation rules of ", () -> stub.getUser(Users.get("ada")));
            }
        } finally {
            server.shutdownNow();
        }
        Interceptors.createDefaultInterceptors().wrap(new Users());
    }
}
