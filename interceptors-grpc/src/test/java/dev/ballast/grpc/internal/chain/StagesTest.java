package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.chain;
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
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.INTERNAL;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RetryOptions;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.options.FallbackOptions;
import io.grpc.Status;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which stages an interceptor says it applies to a method. */
class StagesTest {
    private static final String METHOD = "user.v1.UserService/GetUser";
    private static final List<String> DEFAULTS =
            List.of("errorHandler", "timeout", "bulkhead", "circuitBreaker", "retry", "validation", "serializer");

    private static final Map<String, BiConsumer<DefaultChainOptions.Builder, Boolean>> SWITCHES = Map.of(
            "errorHandler", (o, on) -> o.errorHandler(on),
            "timeout", (o, on) -> o.timeout(on),
            "bulkhead", (o, on) -> o.bulkhead(on),
            "circuitBreaker", (o, on) -> o.circuitBreaker(on),
            "retry", (o, on) -> o.retry(on),
            "validation", (o, on) -> o.validation(on),
            "serializer", (o, on) -> o.serializer(on));

    private static void anyHandler(FallbackOptions.Builder fallback) {
        fallback.handler((call, status) -> null);
    }

    private static List<String> defaultsWithout(String stage) {
        return DEFAULTS.stream().filter(name -> !name.equals(stage)).toList();
    }

    @Test
    void allButTheFallbackAreOnByDefault() {
        assertThat(createDefaultInterceptors().stages(METHOD)).isEqualTo(DEFAULTS);
    }

    @Test
    void aFallbackStandsBetweenRetryAndValidation() {
        assertThat(createDefaultInterceptors(o -> o.fallback(StagesTest::anyHandler))
                        .stages(METHOD))
                .containsExactly(
                        "errorHandler",
                        "timeout",
                        "bulkhead",
                        "circuitBreaker",
                        "retry",
                        "fallback",
                        "validation",
                        "serializer");
        assertThat(createDefaultInterceptors(
                                o -> o.fallback(StagesTest::anyHandler).fallback(false))
                        .stages(METHOD))
                .isEqualTo(DEFAULTS);
    }

    @Test
    void eachStageCanBeSwitchedOffEverywhereAndOnAgainForAPattern() {
        SWITCHES.forEach((stage, toggle) -> {
            RpcInterceptor chain = createDefaultInterceptors(o -> {
                toggle.accept(o, false);
                o.forMethods(METHOD, m -> toggle.accept(m, true));
            });

            assertThat(chain.stages("user.v1.UserService/Other")).isEqualTo(defaultsWithout(stage));
            assertThat(chain.stages(METHOD)).isEqualTo(DEFAULTS);
        });
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "grpc.health.v1.Health/Check",
                "grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
                "grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
            })
    void probesBypassBulkheadBreakerRetryAndFallback(String probe) {
        RpcInterceptor chain = createDefaultInterceptors(o ->
                o.fallback(StagesTest::anyHandler).forMethods("*", m -> m.bulkhead(b -> b.capacity(1))));

        assertThat(chain.stages(probe)).containsExactly("errorHandler", "timeout", "validation", "serializer");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "grpc.healthcare.v1.Records/Get",
                "grpc.testing.TestService/EmptyCall",
                "my.grpc.health.v1.Health/Check"
            })
    void aSimilarNameIsNoProbe(String method) {
        assertThat(createDefaultInterceptors().stages(method)).isEqualTo(DEFAULTS);
    }

    @Test
    void chainListsItsPartsInReadingOrder() {
        RpcInterceptor reversed = chain(
                createLoggerInterceptor(),
                createSerializerInterceptor(),
                chain(
                        createValidationInterceptor(),
                        createFallbackInterceptor(StagesTest::anyHandler),
                        createRetryInterceptor()),
                createCircuitBreakerInterceptor(),
                createBulkheadInterceptor(),
                createTimeoutInterceptor(),
                createErrorHandlerInterceptor());

        assertThat(reversed.stages(METHOD))
                .containsExactly(
                        "logger",
                        "serializer",
                        "validation",
                        "fallback",
                        "retry",
                        "circuitBreaker",
                        "bulkhead",
                        "timeout",
                        "errorHandler");
    }

    @Test
    void aBuilderKeptByItsUserNoLongerChangesTheChain() {
        AtomicReference<DefaultChainOptions.Builder> kept = new AtomicReference<>();
        RpcInterceptor chain = createDefaultInterceptors(kept::set);

        kept.get().retry(false).forMethods(METHOD, m -> m.timeout(false));

        assertThat(chain.stages(METHOD)).isEqualTo(DEFAULTS);
    }

    @Test
    void builtOptionsAreImmutable() {
        Status.Code[] codes = {ABORTED};
        RetryOptions.Builder builder = RetryOptions.builder().retryableCodes(codes);
        RetryOptions options = builder.build();

        codes[0] = INTERNAL;
        builder.maxRetries(9);

        assertThat(options.maxRetries()).isEqualTo(3);
        assertThat(options.retryableCodes()).containsExactly(ABORTED).isUnmodifiable();
    }
}
