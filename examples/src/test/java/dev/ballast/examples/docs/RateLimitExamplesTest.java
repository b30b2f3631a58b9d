package dev.ballast.examples.docs;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import java.io.IOException;
import java.util.concurrent.ForkJoinPool;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class RateLimitExamplesTest {
    @RegisterExtension
    final UserServer server = new UserServer();

    private final VirtualTime stopped = new VirtualTime(1, ForkJoinPool.commonPool());

    private static void exhaust(UserServiceGrpc.UserServiceBlockingStub users, int limit) {
        IntStream.range(0, limit).forEach(i -> users.getUser(UserServer.get("ann")));
        assertThatThrownBy(() -> users.getUser(UserServer.get("ann")))
                .hasMessageStartingWith("RESOURCE_EXHAUSTED: Rate limit exceeded (" + limit);
    }

    @Test
    void theInstanceTakesAHundredCallsASecond() throws IOException {
        exhaust(server.startBehind(stopped.use(RateLimitExamples::forTheInstance)), 100);
    }

    @Test
    void eachUserHasTwentyCallsAMinute() throws IOException {
        var users = server.startBehind(
                stopped.use(() -> RateLimitExamples.forEachUser(CustomInterceptorExamplesTest.requireToken())));

        exhaust(users.withInterceptors(CustomInterceptorExamplesTest.sending("ann-token")), 20);
        exhaust(users.withInterceptors(CustomInterceptorExamplesTest.sending("bob-token")), 20);
    }
}
