package dev.ballast.grpc.options;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.grpc.internal.settings.SettingKey;
import io.grpc.Status;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.lang.reflect.Method;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.WildcardType;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class SettingsTest {
    /** Every key that has been released, with a value that is not its default. Lines are only ever added. */
    private static final String RELEASED = """
        adaptive=true
        error-handler.enabled=true
        error-handler.log-errors=false
        error-handler.include-stack-trace=true
        timeout.enabled=true
        timeout.duration=5s
        timeout.interrupt=true
        timeout.skip-streaming=false
        bulkhead.enabled=true
        bulkhead.adaptive=true
        bulkhead.capacity=50
        bulkhead.min-capacity=5
        bulkhead.queue-size=7
        bulkhead.max-wait=250ms
        bulkhead.caller=header:x-tenant
        bulkhead.per-method=true
        bulkhead.skip-streaming=false
        circuit-breaker.enabled=true
        circuit-breaker.adaptive=false
        circuit-breaker.threshold=9
        circuit-breaker.half-open-after=2m
        circuit-breaker.failure-codes=UNAVAILABLE, INTERNAL
        circuit-breaker.skip-streaming=false
        retry.enabled=true
        retry.adaptive=false
        retry.max-retries=1
        retry.initial-delay=10ms
        retry.max-delay=1.5s
        retry.jitter=0.5
        retry.retryable-codes=ABORTED
        retry.attempt-timeout=300ms
        retry.idempotent-only=true
        retry.budget-tokens=30
        retry.budget-ratio=0.25
        retry.skip-streaming=false
        fallback.enabled=true
        fallback.codes=NOT_FOUND
        fallback.skip-streaming=false
        validation.enabled=true
        validation.fail-fast=true
        validation.validate-responses=true
        serializer.enabled=true
        serializer.skip-grpc-services=false
        serializer.always-emit-implicit=true
        serializer.ignore-unknown-fields=false
        """;

    private static Properties file(String text) {
        Properties properties = new Properties();
        try {
            properties.load(new StringReader(text));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return properties;
    }

    private static DefaultChainOptions read(String... lines) {
        return DefaultChainOptions.builder()
                .settings(file(String.join("\n", lines)))
                .build();
    }

    private static String chain(Consumer<DefaultChainOptions.Builder> options) {
        return createDefaultInterceptors(options).toString();
    }

    @Test
    void everyKeySetsWhatItsOptionSets() {
        String inCode = chain(o -> o.adaptive(true)
                .errorHandler(e -> e.logErrors(false).includeStackTrace(true))
                .timeout(t -> t.duration(Duration.ofSeconds(5)).interrupt(true).skipStreaming(false))
                .bulkhead(b -> b.adaptive(true)
                        .capacity(50)
                        .minCapacity(5)
                        .queueSize(7)
                        .maxWait(Duration.ofMillis(250))
                        .caller(call -> "")
                        .perMethod(true)
                        .skipStreaming(false))
                .circuitBreaker(c -> c.adaptive(false)
                        .threshold(9)
                        .halfOpenAfter(Duration.ofMinutes(2))
                        .failureCodes(Status.Code.UNAVAILABLE, Status.Code.INTERNAL)
                        .skipStreaming(false))
                .retry(r -> r.adaptive(false)
                        .maxRetries(1)
                        .initialDelay(Duration.ofMillis(10))
                        .maxDelay(Duration.ofMillis(1500))
                        .jitter(0.5)
                        .retryableCodes(Status.Code.ABORTED)
                        .attemptTimeout(Duration.ofMillis(300))
                        .idempotentOnly(true)
                        .budget(30, 0.25)
                        .skipStreaming(false))
                .fallback(f -> f.handler((call, status) -> null)
                        .codes(Status.Code.NOT_FOUND)
                        .skipStreaming(false))
                .validation(v -> v.failFast(true).validateResponses(true))
                .serializer(
                        s -> s.skipGrpcServices(false).alwaysEmitImplicit(true).ignoreUnknownFields(false)));

        assertThat(chain(o -> o.settings(file(RELEASED)).fallback(f -> f.handler((call, status) -> null))))
                .isEqualTo(inCode);
        assertThat(file(RELEASED).stringPropertyNames())
                .isEqualTo(ChainKeys.parsers().keySet());
    }

    @Test
    void everyOptionThatTextCanHoldHasAKey() {
        Set<String> options = new TreeSet<>();
        for (Method method : setters(DefaultChainOptions.Builder.class)) {
            if (method.getParameterTypes()[0] == Consumer.class
                    && !method.getName().equals("onEvent")) {
                WildcardType edited = (WildcardType)
                        ((ParameterizedType) method.getGenericParameterTypes()[0]).getActualTypeArguments()[0];
                options.add(method.getName() + ".enabled");
                setters((Class<?>) edited.getLowerBounds()[0]).stream()
                        .filter(SettingsTest::takesText)
                        .forEach(option -> options.add(method.getName() + "." + option.getName()));
            } else if (takesText(method)
                    && setters(DefaultChainOptions.Builder.class).stream()
                                    .filter(same -> same.getName().equals(method.getName()))
                                    .count()
                            == 1) {
                options.add(method.getName());
            }
        }
        assertThat(options.remove("retry.budget")).isTrue();
        options.addAll(List.of("retry.budgetTokens", "retry.budgetRatio"));
        // Its setter takes a function, and the key names one of those that are built in.
        options.add("bulkhead.caller");

        assertThat(ChainKeys.parsers().keySet())
                .map(SettingKey::plain)
                .containsExactlyInAnyOrderElementsOf(
                        options.stream().map(SettingKey::plain).toList());
    }

    private static List<Method> setters(Class<?> builder) {
        return Stream.of(builder.getMethods())
                .filter(method -> method.getParameterCount() > 0
                        && method.getDeclaringClass() != Object.class
                        && !method.isBridge())
                .toList();
    }

    private static boolean takesText(Method method) {
        return Stream.of(method.getParameterTypes())
                .map(type -> type.isArray() ? type.getComponentType() : type)
                .allMatch(
                        type -> type.isPrimitive() || type.isEnum() || type == Duration.class || type == String.class);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "circuit-breaker.half-open-after=1500ms",
                "circuitBreaker.halfOpenAfter=1.5s",
                "CIRCUIT_BREAKER.HALF_OPEN_AFTER = 1500 MS  ",
                "circuitbreaker.halfopenafter: PT1.5S",
                "\tcircuit-breaker.half-open-after=0.025m\u00a0"
            })
    void spellingsOfOneSettingAreAlike(String line) {
        assertThat(read(line).circuitBreaker().halfOpenAfter()).isEqualTo(Duration.ofMillis(1500));
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "# a comment\n", "#\n", "\n", "  ", "! x = y\r\n"})
    void aByteOrderMarkDoesNotCountInEitherWayOfLoading(String start) throws IOException {
        byte[] bytes = ("\uFEFF" + start + "bulkhead.capacity = 3\n").getBytes(UTF_8);
        Properties latin = new Properties();
        latin.load(new ByteArrayInputStream(bytes));

        for (Properties loaded : List.of(latin, file(new String(bytes, UTF_8)))) {
            assertThat(DefaultChainOptions.builder()
                            .settings(loaded)
                            .build()
                            .bulkhead()
                            .capacity())
                    .isEqualTo(3);
        }
    }

    @Test
    void aFileInUtf16IsNamedAsSuch() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> read(new String("retry.enabled=false\n".getBytes(UTF_16), ISO_8859_1)))
                .withMessageContaining("UTF-16");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        bulkhead.capacty=5                        | bulkhead.capacty: no such setting; did you mean bulkhead.capacity?
        max-retries=5                             | max-retries: no such setting; did you mean retry.max-retries?
        timeout.duration=5                        | timeout.duration: needs a unit, as in 5ms or 5s
        timeout.duration=1,5s                     | timeout.duration: must be a duration
        timeout.duration=0s                       | timeout.duration: timeout.duration must be between 1ms and 3650 days
        timeout.duration=999999999999999999d      | timeout.duration: must be a duration
        timeout.duration=                         | timeout.duration: must be a duration
        bulkhead.capacity=1,000                   | bulkhead.capacity: must be a whole number
        bulkhead.capacity=0                       | bulkhead.capacity must be between 1 and
        retry.enabled=no                          | retry.enabled: must be true or false, but was "no"
        retry.jitter=NaN                          | retry.jitter: must be a number
        retry.retryable-codes=UNAVAILIBLE         | such as UNAVAILABLE, but was "UNAVAILIBLE"
        retry.retryable-codes=OK                  | one or more status codes other than OK
        methods[nonsense].retry.enabled=false     | methods[nonsense].retry.enabled:
        methods.a.B/*.retry.enabled=false         | did you mean methods[package.Service/*].
        fallback.codes=NOT_FOUND                  | handler
        """)
    void aMistakeNamesItsKeyAndItsCause(String line, String message) {
        assertThatIllegalArgumentException().isThrownBy(() -> read(line)).withMessageContaining(message);
    }

    @Test
    void allMistakesAreReportedAtOnce() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> read(
                        "timeout.duration=5",
                        "retry.enabld=true",
                        "methods[a.B/*].bulkhead.capacity=x",
                        "bulkhead.capacity=5",
                        "bulkhead.min-capacity=6",
                        "bulkhead.adaptive=true"))
                .withMessageContainingAll(
                        "4 settings are wrong",
                        "timeout.duration: ",
                        "retry.enabld: ",
                        "methods[a.B/*].bulkhead.capacity: ",
                        "bulkhead.minCapacity must be");
    }

    @Test
    void twoSpellingsOfAKeyMustAgree() {
        assertThat(read("retry.max-delay=2s", "retry.maxDelay=2000ms").retry().maxDelay())
                .isEqualTo(Duration.ofSeconds(2));
        assertThatIllegalArgumentException()
                .isThrownBy(() -> read("retry.max-delay=2s", "retry.maxDelay=3s"))
                .withMessageContainingAll("retry.max-delay", "retry.maxDelay", "another value");
    }

    @Test
    void aPatternKeepsItsCaseAndInheritsTheRest() {
        assertThat(chain(o -> o.settings(
                        file("timeout.interrupt=true\nMETHODS[report_v1.ReportService/*].timeout.duration=2m"))))
                .isEqualTo(chain(o -> o.timeout(t -> t.interrupt(true))
                        .forMethods(
                                "report_v1.ReportService/*", m -> m.timeout(t -> t.duration(Duration.ofMinutes(2))))));
    }

    @Test
    void enabledWinsOverTheOptionsOfItsStage() {
        assertThat(read("retry.max-retries=1", "retry.enabled=false").retry()).isNull();
    }

    @Test
    void propertiesBringTheirDefaultsAndTheirNumbers() {
        Properties properties = new Properties(file("bulkhead.capacity=3\nbulkhead.queue-size=3"));
        properties.putAll(Map.of("bulkhead.queue-size", 4));

        assertThat(chain(o -> o.settings(properties))).contains("capacity=3, queueSize=4");
    }

    @Test
    void whatComesLaterWinsForAFallbackToo() {
        assertThat(chain(o -> o.settings(file("fallback.enabled=false\nfallback.codes=ABORTED"))
                        .fallback(f -> f.handler((call, status) -> null).codes(Status.Code.NOT_FOUND))))
                .contains("codes=[NOT_FOUND]");
    }
}
