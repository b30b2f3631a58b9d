package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.call.RpcCall;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.grpc.Status;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ChainTextTest {
    private static List<String> stagesIn(String text) {
        return Stream.of(text.split(" -> "))
                .map(stage -> stage.replaceAll("\\(.*", ""))
                .toList();
    }

    @Test
    void theDefaultChainShowsItsStagesInOrderWithTheirSettings() {
        RpcInterceptor chain = createDefaultInterceptors();

        assertThat(stagesIn(chain.toString())).isEqualTo(chain.stages("a.S/Get"));
        assertThat(chain.toString())
                .contains(
                        "timeout(duration=30s",
                        "bulkhead(capacity=10, queueSize=10",
                        "circuitBreaker(threshold=5, halfOpenAfter=30s",
                        "retry(maxRetries=3, initialDelay=200ms, maxDelay=5s");
    }

    @Test
    void changedSettingsShowAndStagesThatAreOffDoNot() {
        String text = createDefaultInterceptors(
                        o -> o.timeout(t -> t.duration(ofMillis(1500))).retry(false))
                .toString();

        assertThat(text).contains("timeout(duration=1500ms").doesNotContain("retry");
    }

    @Test
    void eachOverrideShowsUnderItsPattern() {
        String text = createDefaultInterceptors(o ->
                        o.forMethods("a.Reports/*", m -> m.timeout(t -> t.duration(ofMinutes(2)))))
                .toString();

        assertThat(text).containsSubsequence("timeout(duration=30s", "; for a.Reports/*: ", "timeout(duration=120s");
    }

    @Test
    void aCustomOrderShowsAsItRuns() {
        RpcInterceptor chain = chain(
                createRateLimitInterceptor(r -> r.limit(5)),
                createInterceptor((call, next) -> next.proceed()),
                createRateLimitInterceptor(r -> r.limit(9).period(ofMinutes(1)).key(RpcCall::method)));

        assertThat(chain)
                .hasToString("rateLimit(limit=5, period=1s) -> custom"
                        + " -> rateLimit(limit=9, period=60s, key, maxKeys=10000)");
        assertThat(chain.stages("a.S/Get")).containsExactly("rateLimit", "custom", "rateLimit");
    }

    @Test
    void functionsAndRegistriesLeaveNoAddressesInTheText() {
        RpcInterceptor chain = chain(
                createLoggerInterceptor(),
                createDefaultInterceptors(o -> o.metrics(new SimpleMeterRegistry())
                        .errorHandler(e -> e.onError(info -> {}).map(IOException.class, io -> Status.UNAVAILABLE))
                        .circuitBreaker(c ->
                                c.registry(CircuitBreakerRegistry.ofDefaults()).failurePredicate(Status::isOk))
                        .retry(r -> r.retryIf(Status::isOk).executor(Runnable::run))
                        .fallback(f -> f.handler((call, status) -> null))));

        assertThat(chain.toString()).contains("logger(", "fallback(", "retryIf").doesNotContain("@", "Lambda", "null");
    }
}
