package dev.ballast.examples.docs;

import static dev.ballast.examples.docs.UserServer.get;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.grpc.RpcInterceptor;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The table of docs/production.md. */
class RetriesAddUpTest {
    private static final Map<String, ?> RETRY_POLICY = Map.of(
            "maxAttempts",
            5.0,
            "initialBackoff",
            "0.001s",
            "maxBackoff",
            "0.001s",
            "backoffMultiplier",
            1.0,
            "retryableStatusCodes",
            List.of("UNAVAILABLE"));

    @RegisterExtension
    final UserServer users = new UserServer();

    @ParameterizedTest
    @CsvSource({
        "true, false, false, 4",
        "false, true, false, 4",
        "true, true, false, 4",
        "false, true, true, 4",
        "true, false, true, 20"
    })
    void onlyBallastAndARetryPolicyOnOneClientMultiply(boolean client, boolean server, boolean policy, int runs)
            throws Exception {
        RpcInterceptor retry = createRetryInterceptor(r -> r.initialDelay(Duration.ofMillis(1)));
        users.serverBuilder.addService(server ? retry.wrap(users) : users.bindService());
        if (client) {
            users.channelBuilder.intercept(retry);
        }
        if (policy) {
            users.channelBuilder
                    .enableRetry()
                    .defaultServiceConfig(Map.of(
                            "methodConfig", List.of(Map.of("name", List.of(Map.of()), "retryPolicy", RETRY_POLICY))));
        }
        var stub = users.start();

        assertThatThrownBy(() -> stub.getUser(get("down"))).hasMessage("UNAVAILABLE");
        assertThat(users.runs).hasSize(runs);
    }
}
