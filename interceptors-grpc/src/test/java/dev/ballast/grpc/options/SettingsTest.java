package dev.ballast.grpc.options;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ballast.grpc.internal.settings.CallerSetting;
import dev.ballast.grpc.internal.settings.Setting;
import dev.ballast.grpc.internal.settings.SettingKey;
import io.grpc.Status;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.lang.reflect.Method;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.WildcardType;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.event.Level;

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
        logger.enabled=true
        logger.level=INFO
        logger.skip-health-check=false
        logger.payloads=true
        rate-limit.enabled=true
        rate-limit.limit=100
        rate-limit.period=1m
        rate-limit.key=header:x-api-key
        rate-limit.max-keys=70
        rate-limit.store-timeout=30ms
        rate-limit.refuse-without-store=true
        hedge.enabled=true
        hedge.delay=40ms
        hedge.quantile=0.9
        hedge.budget=0.2
        hedge.methods=a.B/*, c.D/E
        fault.enabled=true
        fault.status=UNAVAILABLE
        fault.rate=0.05
        fault.delay=70ms
        fault.until=2030-01-31T18:00:00Z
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

    private static Set<String> keys() {
        return ChainKeys.all().stream().map(Setting::key).collect(Collectors.toSet());
    }

    private static DefaultChainOptions options(Consumer<DefaultChainOptions.Builder> edit) {
        DefaultChainOptions.Builder builder = DefaultChainOptions.builder();
        edit.accept(builder);
        return builder.build();
    }

    private static String chain(Consumer<DefaultChainOptions.Builder> options) {
        return createDefaultInterceptors(options).toString();
    }

    @Test
    void everyKeySetsWhatItsOptionSets() {
        Consumer<DefaultChainOptions.Builder> inCode = o -> o.adaptive(true)
                .logger(l -> l.level(Level.INFO).skipHealthCheck(false).payloads(true))
                .rateLimit(r -> r.limit(100)
                        .period(Duration.ofMinutes(1))
                        .key(CallerSetting.parseRateLimitKey("header:x-api-key"))
                        .maxKeys(70)
                        .storeTimeout(Duration.ofMillis(30))
                        .refuseWithoutStore(true))
                .hedge(h ->
                        h.delay(Duration.ofMillis(40)).quantile(0.9).budget(0.2).methods("a.B/*", "c.D/E"))
                .fault(f -> f.status(Status.UNAVAILABLE)
                        .rate(0.05)
                        .delay(Duration.ofMillis(70))
                        .until(Instant.parse("2030-01-31T18:00:00Z")))
                .errorHandler(e -> e.logErrors(false).includeStackTrace(true))
                .timeout(t -> t.duration(Duration.ofSeconds(5)).interrupt(true).skipStreaming(false))
                .bulkhead(b -> b.adaptive(true)
                        .capacity(50)
                        .minCapacity(5)
                        .queueSize(7)
                        .maxWait(Duration.ofMillis(250))
                        .caller(CallerSetting.parse("header:x-tenant"))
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
                        s -> s.skipGrpcServices(false).alwaysEmitImplicit(true).ignoreUnknownFields(false));
        Consumer<DefaultChainOptions.Builder> asText =
                o -> o.settings(file(RELEASED)).fallback(f -> f.handler((call, status) -> null));

        assertThat(chain(asText)).isEqualTo(chain(inCode));
        assertThat(options(asText).changesSince(options(inCode))).isEmpty();
        assertThat(file(RELEASED).stringPropertyNames()).isEqualTo(keys());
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
        // Their setters take functions, and the keys name those that are built in.
        options.addAll(List.of("bulkhead.caller", "rateLimit.key"));

        assertThat(keys())
                .map(SettingKey::normalize)
                .containsExactlyInAnyOrderElementsOf(
                        options.stream().map(SettingKey::normalize).toList());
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
                .allMatch(type -> type.isPrimitive()
                        || type.isEnum()
                        || type == Duration.class
                        || type == String.class
                        || type == Status.class
                        || type == Instant.class);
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
        bulkhead.capacity=1.000                   | bulkhead.capacity: must be a whole number
        bulkhead.capacity=1.0                     | bulkhead.capacity: must be a whole number
        bulkhead.capacity=1 2                     | bulkhead.capacity: must be a whole number
        timeout=5                                 | timeout: needs a unit
        timeout.duration=1m30                     | timeout.duration: must be a duration
        timeout.duration=30s1m                    | timeout.duration: must be a duration
        timeout.duration=1,000ms                  | timeout.duration: must be a duration
        timeout.duration=2 months                 | timeout.duration: must be a duration
        retry.enabled=maybe                       | retry.enabled: must be true or false, but was "maybe"
        retry=1                                   | retry: no such setting; retry has enabled,
        retry.jitter=0,5                          | retry.jitter: must be a number
        retry.attempts=3                          | no such setting; retry has enabled, budget-tokens,
        circuit-breaker.window=3                  | no such setting; circuit-breaker has enabled,
        cache.size=3                              | no such setting; a key begins with one of adaptive, logger,
        retry.max.retries=3                       | did you mean retry.max-retries?
        retyr.jitter=0                            | did you mean retry.jitter?
        delay=1s                                  | did you mean hedge.delay or fault.delay?
        rate-limit.period=1m                      | rateLimit.limit must be between 1 and 100000000, but was not set
        rate-limit=true                           | rateLimit.limit must be between 1 and 100000000, but was not set
        rate-limit.key=user                       | or with the Spring Boot starter user
        bulkhead.caller=method                    | must be peer, none, header:NAME
        fault.rate=0.1                            | fault must be given a status or a delay
        fault.status=OK                           | fault.status must be a failure
        fault.until=2030-01-31T18:00              | must be a time with its offset from UTC
        logger.level=LOUD                         | must be TRACE, DEBUG, INFO, WARN or ERROR
        hedge.methods=nonsense                    | hedge.methods:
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

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        retry=false                                        | retry.enabled=false
        retry.enabled=No                                   | retry.enabled=false
        retry=off                                          | retry.enabled=false
        retry.enabled=0                                    | retry.enabled=false
        timeout=off                                        | timeout.enabled=false
        methods[a.B/*].circuit-breaker=false               | methods[a.B/*].circuit-breaker.enabled=false
        adaptive=yes                                       | adaptive=true
        hedge=on                                           | hedge.enabled=true
        timeout=5s                                         | timeout.duration=5s
        timeout.duration=5 seconds                         | timeout.duration=5s
        timeout.duration="5s"                              | timeout.duration=5s
        timeout.duration='5 sec'  # for reports            | timeout.duration=5s
        timeout.duration=2min                              | timeout.duration=120s
        timeout.duration=1m30s                             | timeout.duration=90s
        timeout.duration=1 hour, 2 minutes and 3 seconds   | timeout.duration=3723s
        timeout.duration=1_500 millis                      | timeout.duration=1.5s
        timeout.duration=.5s                               | timeout.duration=500ms
        timeout.duration=2500us                            | timeout.duration=2.5ms
        bulkhead.max-wait=0                                | bulkhead.max-wait=0s
        bulkhead.capacity=1_000                            | bulkhead.capacity=1000
        bulkhead.capacity=1 000                            | bulkhead.capacity=1000
        bulkhead.capacity=1e3                              | bulkhead.capacity=1000
        fault.until=2030-01-31 19:00+0100&fault.delay=1s   | fault.until=2030-01-31T18:00:00Z&fault.delay=1s
        retry.jitter=7%                                    | retry.jitter=0.07
        retry.retryable-codes=[UNAVAILABLE, INTERNAL]      | retry.retryable-codes=UNAVAILABLE,INTERNAL
        retry.retryable-codes=["unavailable", "canceled"]  | retry.retryable-codes=UNAVAILABLE,CANCELLED
        retry.retryable-codes="14; 13"                     | retry.retryable-codes=UNAVAILABLE,INTERNAL
        logger.level=warning                               | logger.level=WARN
        """)
    void aSpellingWithOneMeaningIsAccepted(String line, String usual) {
        assertThat(read(line.split("&")).changesSince(read()))
                .isNotEmpty()
                .isEqualTo(read(usual.split("&")).changesSince(read()));
    }

    @Test
    void anUnsetFirstDelayFollowsTheLongestDown() {
        assertThat(read("retry.max-delay=100ms").retry().initialDelay()).isEqualTo(Duration.ofMillis(100));
        DefaultChainOptions inCode = options(o -> o.retry(r -> r.maxDelay(Duration.ofMillis(100)))
                .forMethods("a.B/*", m -> m.retry(r -> r.maxDelay(Duration.ofSeconds(1)))));
        assertThat(inCode.retry().initialDelay()).isEqualTo(Duration.ofMillis(100));
        assertThat(inCode.overrides().get("a.B/*").retry().initialDelay()).isEqualTo(Duration.ofMillis(200));
        assertThatIllegalArgumentException()
                .isThrownBy(() -> read("retry.max-delay=100ms", "retry.initial-delay=200ms"))
                .withMessageContaining("initialDelay");
    }

    @Test
    void whatAStageLacksMayComeLaterOrFromAPattern() {
        assertThat(options(o -> o.rateLimit(r -> r.maxKeys(3)).settings(Map.of("rate-limit.limit", "5")))
                        .rateLimit())
                .extracting(RateLimitOptions::limit, RateLimitOptions::maxKeys)
                .containsExactly(5, 3);
        DefaultChainOptions chain =
                read("rate-limit.period=1m", "rate-limit=false", "methods[a.B/*].rate-limit.limit=5");
        assertThat(chain.rateLimit()).isNull();
        assertThat(chain.overrides().get("a.B/*").rateLimit()).hasToString("rateLimit(limit=5, period=60s)");
    }

    @Test
    void theManualListsEveryKey() throws IOException {
        Set<String> listed = new TreeSet<>(Set.of("adaptive"));
        Pattern.compile("(?m)^\\| `([a-z-]+)` \\| (`.*)")
                .matcher(Files.readString(Path.of("../docs/settings.md")))
                .results()
                .forEach(row -> {
                    listed.add(row.group(1) + ".enabled");
                    Pattern.compile("`([a-z-]+)`")
                            .matcher(row.group(2))
                            .results()
                            .forEach(option -> listed.add(row.group(1) + "." + option.group(1)));
                });

        assertThat(listed).isEqualTo(keys());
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
