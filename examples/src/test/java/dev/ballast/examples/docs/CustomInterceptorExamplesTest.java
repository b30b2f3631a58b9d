package dev.ballast.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.examples.user.v1.User;
import dev.ballast.grpc.RpcInterceptor;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class CustomInterceptorExamplesTest {
    @RegisterExtension
    final UserServer server = new UserServer();

    /** Takes "Bearer NAME-token" for the user NAME. */
    static RpcInterceptor requireToken() {
        return CustomInterceptorExamples.requireToken(header -> Optional.ofNullable(header)
                .filter(value -> value.matches("Bearer \\w+-token"))
                .map(value -> value.replaceAll("Bearer |-token", "")));
    }

    static RpcInterceptor sending(String token) {
        return CustomInterceptorExamples.addToken(() -> CompletableFuture.supplyAsync(() -> token));
    }

    @Test
    void onlyACallWithAGoodTokenIsServed() throws IOException {
        var users = server.startBehind(requireToken());

        assertThatThrownBy(() -> users.watchUser(UserServer.get("ann")).next()).hasMessage("UNAUTHENTICATED");
        assertThatThrownBy(() -> users.withInterceptors(sending("forged")).getUser(UserServer.get("ann")))
                .hasMessage("UNAUTHENTICATED");
        users.withInterceptors(sending("ann-token")).getUser(UserServer.get("ann"));

        assertThat(server.runs).hasSize(1);
    }

    @Test
    void theHashIsRedactedInUnaryAndStreamedResponses() throws IOException {
        var users = server.startBehind(CustomInterceptorExamples.redact());
        User redacted = User.newBuilder().setId("ann").build();

        assertThat(users.getUser(UserServer.get("ann"))).isEqualTo(redacted);
        assertThat(users.watchUser(UserServer.get("ann"))).toIterable().containsExactly(redacted);
    }

    @Test
    void theAuditSeesAFailure() throws IOException {
        List<String> lines = new CopyOnWriteArrayList<>();
        var users = server.startBehind(CustomInterceptorExamples.audit(lines::add));

        assertThatThrownBy(() -> users.getUser(UserServer.get("down"))).hasMessage("UNAVAILABLE");

        assertThat(lines).containsExactly("user.v1.UserService/GetUser UNAVAILABLE");
    }
}
