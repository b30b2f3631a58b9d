package dev.ballast.examples.docs;

import static dev.ballast.examples.docs.UserServer.delete;
import static dev.ballast.examples.docs.UserServer.get;
import static dev.ballast.grpc.Interceptors.checkPatterns;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.grpc.ServerInterceptor;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.protobuf.services.HealthStatusManager;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class MethodFilterExamplesTest {
    @RegisterExtension
    final UserServer users = new UserServer();

    private final List<String> ran = new CopyOnWriteArrayList<>();

    @Test
    void everyMatchingPatternRunsBroadestFirst() throws Exception {
        MethodFilterExamples.route(users.serverBuilder, users, named("token"), named("admin"), named("audit"));
        var stub = users.start();

        assertThat(stub.getUser(get("ada")).getId()).isEqualTo("ada");
        assertThat(ran).containsExactly("token");
        ran.clear();
        assertThat(stub.deleteUser(delete("ada")).getId()).isEqualTo("ada");
        assertThat(ran).containsExactly("token", "admin", "audit");
    }

    @Test
    void excludedMethodsPassUnguarded() throws Exception {
        users.serverBuilder
                .addService(users)
                .addService(new HealthStatusManager().getHealthService())
                .intercept(MethodFilterExamples.exclude(named("token")));
        var stub = users.start();

        assertThat(stub.getUser(get("ada")).getId()).isEqualTo("ada");
        assertThat(HealthGrpc.newBlockingStub(stub.getChannel())
                        .check(HealthCheckRequest.getDefaultInstance())
                        .getStatus())
                .isEqualTo(HealthCheckResponse.ServingStatus.SERVING);
        assertThat(ran).isEmpty();
        assertThat(stub.deleteUser(delete("ada")).getId()).isEqualTo("ada");
        assertThat(ran).containsExactly("token");
    }

    @Test
    void aPatternWithoutItsPackageIsAnsweredWithTheRealName() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> checkPatterns(List.of("UserService/deleteUser"), users))
                .withMessage("The pattern \"UserService/deleteUser\" matches no method;"
                        + " did you mean \"user.v1.UserService/DeleteUser\"?");
    }

    private ServerInterceptor named(String name) {
        return createInterceptor((call, next) -> {
            ran.add(name);
            return next.proceed();
        });
    }
}
