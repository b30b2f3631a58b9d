package dev.ballast.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class ObservingExamplesTest {
    @RegisterExtension
    final UserServer server = new UserServer();

    @Test
    void theRegistryCountsACall() throws IOException {
        MeterRegistry registry = new SimpleMeterRegistry();

        server.startBehind(ObservingExamples.metered(registry)).getUser(UserServer.get("ann"));

        assertThat(registry.get("ballast.calls")
                        .tags("side", "server", "method", "user.v1.UserService/GetUser", "code", "OK")
                        .timer()
                        .count())
                .isEqualTo(1);
    }

    @Test
    void theListenerHearsOfABreakerThatOpens() throws IOException {
        List<String> alerts = new CopyOnWriteArrayList<>();
        var users = server.startBehind(ObservingExamples.listened(alerts::add));

        for (int i = 0; i < 5; i++) {
            assertThatThrownBy(() -> users.getUser(UserServer.get("missing"))).hasMessageStartingWith("INTERNAL");
        }

        assertThat(alerts).containsExactly("user.v1.UserService/GetUser is OPEN");
    }

    @Test
    void aBreakerThatIsForcedOpenRefuses() throws IOException {
        CircuitBreakerRegistry breakers = CircuitBreakerRegistry.ofDefaults();
        var users = server.startBehind(ObservingExamples.registered(breakers));

        ObservingExamples.forceOpen(breakers);

        assertThatThrownBy(() -> users.getUser(UserServer.get("ann"))).hasMessageStartingWith("UNAVAILABLE");
        assertThat(server.runs).isEmpty();
    }
}
