package dev.ballast.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.ServerBuilder;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class ArmeriaExamplesTest {
    private final UserServer users = new UserServer();
    private final ServerBuilder builder =
            Server.builder().http(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    private Server server;

    private String start() {
        server = builder.build();
        server.start().join();
        return "http://127.0.0.1:" + server.activeLocalPort();
    }

    @AfterEach
    void stop() {
        server.close();
    }

    @Test
    void theChainRunsOnBothEnds() {
        ArmeriaExamples.serve(builder, users);
        var client = ArmeriaExamples.connect(start());

        assertThat(client.getUser(UserServer.get("ann")).getId()).isEqualTo("ann");
        assertThatThrownBy(() -> client.getUser(UserServer.get("missing"))).hasMessage("INTERNAL: Internal error");
        assertThat(users.runs).hasSize(2).allMatch(secondsLeft -> secondsLeft >= 0 && secondsLeft <= 30);
    }
}
