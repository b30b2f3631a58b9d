package dev.ballast.grpc.options;

import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createSerializerInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.Interceptors.createValidationInterceptor;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.grpc.Status;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A bad value fails when the interceptor is made, with the option, the value and what is allowed. */
class BadOptionTest {
    private static final List<Duration> BAD_DURATIONS =
            Arrays.asList(Duration.ZERO, ofMillis(-5), ofSeconds(Long.MAX_VALUE), null);

    private static void assertRefused(String option, Object value, String allowed, ThrowingCallable construction) {
        assertThatIllegalArgumentException()
                .isThrownBy(construction)
                .withMessageContainingAll(option, "but was " + value, allowed);
    }

    @Test
    void durationsMustBePositiveAndFitAClock() {
        for (Duration bad : BAD_DURATIONS) {
            assertRefused("duration", bad, "1ms", () -> createTimeoutInterceptor(t -> t.duration(bad)));
            assertRefused(
                    "halfOpenAfter", bad, "1ms", () -> createCircuitBreakerInterceptor(c -> c.halfOpenAfter(bad)));
            assertRefused("initialDelay", bad, "1ms", () -> createRetryInterceptor(r -> r.initialDelay(bad)));
            assertRefused("maxDelay", bad, "1ms", () -> createRetryInterceptor(r -> r.maxDelay(bad)));
            assertRefused("attemptTimeout", bad, "1ms", () -> createRetryInterceptor(r -> r.attemptTimeout(bad)));
        }
    }

    @Test
    void theInitialDelayMayNotExceedTheLongest() {
        assertRefused(
                "initialDelay",
                ofSeconds(6),
                "maxDelay",
                () -> createRetryInterceptor(r -> r.initialDelay(ofSeconds(6))));
        assertThatCode(() ->
                        createRetryInterceptor(r -> r.initialDelay(ofSeconds(6)).maxDelay(ofSeconds(6))))
                .doesNotThrowAnyException();
    }

    @Test
    void countsHaveALowerBound() {
        assertRefused("capacity", 0, "between 1 and", () -> createBulkheadInterceptor(b -> b.capacity(0)));
        assertRefused("queueSize", -1, "between 0 and", () -> createBulkheadInterceptor(b -> b.queueSize(-1)));
        assertRefused("threshold", 0, "between 1 and", () -> createCircuitBreakerInterceptor(c -> c.threshold(0)));
        assertRefused("maxRetries", -1, "between 0 and", () -> createRetryInterceptor(r -> r.maxRetries(-1)));
        assertRefused("budget", 0, "between 1 and", () -> createRetryInterceptor(r -> r.budget(0, 0.1)));
    }

    @ParameterizedTest
    @ValueSource(doubles = {-0.1, 1e6, Double.NaN, Double.POSITIVE_INFINITY})
    void fractionsMustBeInRange(double bad) {
        assertRefused("jitter", bad, "between 0.0 and 1.0", () -> createRetryInterceptor(r -> r.jitter(bad)));
        assertRefused("budget", bad, "between", () -> createRetryInterceptor(r -> r.budget(100, bad)));
    }

    @Test
    void codesMustNameFailures() {
        for (Status.Code[] bad : new Status.Code[][] {{}, {UNAVAILABLE, OK}, {null}}) {
            String value = Arrays.toString(bad);
            assertRefused(
                    "failureCodes",
                    value,
                    "other than OK",
                    () -> createCircuitBreakerInterceptor(c -> c.failureCodes(bad)));
            assertRefused(
                    "retryableCodes", value, "other than OK", () -> createRetryInterceptor(r -> r.retryableCodes(bad)));
            assertRefused(
                    "codes",
                    value,
                    "other than OK",
                    () -> createFallbackInterceptor(
                            f -> f.handler((call, status) -> null).codes(bad)));
        }
    }

    @Test
    void nullIsRefusedByName() {
        Map<String, ThrowingCallable> constructions = Map.ofEntries(
                Map.entry("onError", () -> createErrorHandlerInterceptor(e -> e.onError(null))),
                Map.entry("map", () -> createErrorHandlerInterceptor(e -> e.map(IOException.class, null))),
                Map.entry("failurePredicate", () -> createCircuitBreakerInterceptor(c -> c.failurePredicate(null))),
                Map.entry("registry", () -> createCircuitBreakerInterceptor(c -> c.registry(null))),
                Map.entry("retryIf", () -> createRetryInterceptor(r -> r.retryIf(null))),
                Map.entry("handler", () -> createFallbackInterceptor(f -> f.handler(null))),
                Map.entry("asyncHandler", () -> createFallbackInterceptor(f -> f.asyncHandler(null))),
                Map.entry("validator", () -> createValidationInterceptor(v -> v.validator(null))),
                Map.entry("typeRegistry", () -> createSerializerInterceptor(s -> s.typeRegistry(null))),
                Map.entry("extensionRegistry", () -> createSerializerInterceptor(s -> s.extensionRegistry(null))),
                Map.entry("level", () -> createLoggerInterceptor(l -> l.level(null))),
                Map.entry("logger", () -> createLoggerInterceptor(l -> l.logger(null))),
                Map.entry("executor", () -> createDefaultInterceptors(o -> o.executor(null))));

        constructions.forEach((option, construction) -> assertRefused(option, null, "non-null", construction));
    }

    @Test
    void aFallbackNeedsAHandler() {
        List<ThrowingCallable> constructions = List.of(
                () -> createFallbackInterceptor(f -> {}),
                () -> createDefaultInterceptors(o -> o.fallback(true)),
                () -> createDefaultInterceptors(o -> o.fallback(f -> f.codes(INTERNAL))));

        constructions.forEach(construction -> assertThatIllegalArgumentException()
                .isThrownBy(construction)
                .withMessageContainingAll("fallback", "handler"));
    }

    @Test
    void aBadValueFailsInTheDefaultChainAndInAnOverrideAlike() {
        assertRefused(
                "capacity", -3, "between 1 and", () -> createDefaultInterceptors(o -> o.bulkhead(b -> b.capacity(-3))));
        assertRefused(
                "capacity",
                -3,
                "between 1 and",
                () -> createDefaultInterceptors(o -> o.forMethods("a.B/C", m -> m.bulkhead(b -> b.capacity(-3)))));
    }
}
