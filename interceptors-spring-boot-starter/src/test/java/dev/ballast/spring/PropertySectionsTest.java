package dev.ballast.spring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import com.google.gson.JsonParser;
import dev.ballast.spring.internal.BallastProperties;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.core.env.AbstractEnvironment;
import org.springframework.core.env.ConfigurableEnvironment;
import org.springframework.core.env.MapPropertySource;
import org.springframework.core.env.SystemEnvironmentPropertySource;

/** How the environment's properties become each chain's settings. */
class PropertySectionsTest {
    private static LiveChains chains(Map<String, Object> variables, Map<String, Object> file) {
        ConfigurableEnvironment environment = new AbstractEnvironment() {};
        environment.getPropertySources().addLast(new SystemEnvironmentPropertySource("systemEnvironment", variables));
        environment.getPropertySources().addLast(new MapPropertySource("file", file));
        return new LiveChains(environment, List.of());
    }

    @Test
    void variablesWinInBothOfSpringsSpellings() {
        LiveChains chains = chains(
                Map.of(
                        "BALLAST_CLIENT_CIRCUIT_BREAKER_HALF_OPEN_AFTER",
                        "7s",
                        "BALLAST_CHANNELS_ORDERSERVICE_RETRY_MAXRETRIES",
                        "8",
                        "BALLAST_PORT",
                        "80"),
                Map.of(
                        "ballast.client.circuitBreaker.halfOpenAfter",
                        "1s",
                        "ballast.channels.order-service.retry.max-retries",
                        1));

        assertThat(chains.channel("order-service").toString()).contains("halfOpenAfter=7s", "maxRetries=8");
    }

    @ParameterizedTest
    @CsvSource({
        "BALLAST_CHANNELS_STOCK_SERVICE_TIMEOUT_DURATION, 7s, stock-service, duration=7s",
        "BALLAST_CHANNELS_STOCK_SERVICE_TIMEOUT, 7s, stock-service, duration=7s",
        "BALLAST_CHANNELS_STOCK_2_EU_CIRCUIT_BREAKER_HALF_OPEN_AFTER, 7s, stock-2-eu, halfOpenAfter=7s",
        "BALLAST_CHANNELS_RETRY_SERVICE_RETRY_MAX_RETRIES, 7, retry-service, maxRetries=7",
        "BALLAST_CHANNELS_STOCK_RATE_LIMIT_LIMIT, 7, stock, limit=7",
        "BALLAST_CHANNELS_STOCK_HEDGE_ENABLED, on, stock, hedge(",
        "BALLAST_CHANNELS_STOCK_SERVICE_RETRY_RETRYABLE_CODES_0, ABORTED, stock-service, retryableCodes=[ABORTED]",
        "ballast.channels.stock-service.methods[a.B/*].timeout.duration, 7s, stock-service, for a.B/*"
    })
    void aVariableMayNameAChannelOfSeveralWords(String variable, String value, String channel, String shown) {
        LiveChains chains = chains(Map.of(variable, value), Map.of());

        assertThat(chains.channel(channel).toString()).contains(shown);
        assertThat(chains.channel("other").toString()).doesNotContain(shown);
    }

    @Test
    void aDeclaredChannelDecidesWhereAVariableHasTwoReadings() {
        Map<String, Object> variable = Map.of("BALLAST_CHANNELS_PAYMENT_RETRY_ENABLED", "false");

        assertThat(chains(variable, Map.of()).channel("payment").toString()).doesNotContain("retry(");
        assertThat(chains(variable, Map.of("spring.grpc.client.channel.payment-retry.target", "x"))
                        .channel("payment-retry"))
                .isNull();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"BALLAST_SERVER", "BALLAST_CLIENT", "BALLAST_SERVER_HEADLESS", "BALLAST_CHANNELS_API", "BALLAST"
            })
    void theVariablesOfAKubernetesServiceAreLeftAlone(String service) {
        Map<String, Object> variables = Stream.of(
                        "SERVICE_HOST",
                        "SERVICE_PORT",
                        "SERVICE_PORT_GRPC",
                        "PORT",
                        "PORT_9090_TCP",
                        "PORT_9090_TCP_ADDR",
                        "PORT_9090_TCP_PORT",
                        "PORT_9090_TCP_PROTO")
                .collect(Collectors.toMap(suffix -> service + "_" + suffix, suffix -> "tcp://10.0.0.1:9090"));

        assertThat(chains(variables, Map.of()).server())
                .hasToString(chains(Map.of(), Map.of()).server().toString());
    }

    @ParameterizedTest
    @ValueSource(strings = {"BALLAST_SERVER_TIMEOUT_DURATON", "BALLAST_CHANNELS_STOCK_SERVICE_TIMEOUT_DURATON"})
    void aMisspeltVariableStillFailsTheStart(String variable) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> chains(Map.of(variable, "5s"), Map.of()))
                .withMessageContaining("did you mean timeout.duration?");
    }

    @ParameterizedTest
    @ValueSource(strings = {"RETRIES_ENABLED", "BREAKER_ENABLED", "CIRCUT_BREAKER_ENABLED", "ATTEMPT_TIMEOUT"})
    void aSlipBehindADeclaredChannelIsNotTakenForAnotherChannel(String key) {
        Map<String, Object> file = Map.of("spring.grpc.client.channel.stock.target", "x");

        assertThatIllegalArgumentException()
                .isThrownBy(() -> chains(Map.of("BALLAST_CHANNELS_STOCK_" + key, "false"), file))
                .withMessageContaining("no such setting");
        assertThat(chains(
                                Map.of(
                                        "BALLAST_CHANNELS_STOCK_EU_ENABLED",
                                        "false",
                                        "SPRING_GRPC_CLIENT_CHANNEL_STOCK_EU_TARGET",
                                        "x"),
                                file)
                        .channel("stock-eu"))
                .isNull();
    }

    @Test
    void aPlaceholderThatIsOverriddenNeedNotResolve() {
        LiveChains chains = chains(
                Map.of("BALLAST_SERVER_TIMEOUT_DURATION", "7s"), Map.of("ballast.server.timeout.duration", "${UNSET}"));

        assertThat(chains.server().toString()).contains("duration=7s");
    }

    @Test
    void oneSwitchTurnsEverythingOffWhateverElseIsSet() {
        LiveChains chains = chains(
                Map.of("BALLAST_ENABLED", "false"),
                Map.of("ballast.channels.users.enabled", true, "ballast.server.timeout.duration", 5));

        assertThat(chains.server()).isNull();
        assertThat(chains.channel("users")).isNull();
        assertThat(chains(Map.of(), Map.of("ballast.enabled", true)).server()).isNotNull();
    }

    @Test
    void anEmptyValueLeavesItsKeyUnset() {
        LiveChains chains = chains(
                Map.of("BALLAST_SERVER_BULKHEAD_CAPACITY", ""),
                Map.of(
                        "ballast.enabled", "${ON:}",
                        "ballast.server.enabled", "${ON:}",
                        "ballast.server.bulkhead.capacity", 5,
                        "ballast.server.timeout.duration", "${TIMEOUT:}",
                        "ballast.server.retry.retryable-codes", "${CODES:}",
                        "ballast.server.rate-limit.redis.uri", "${REDIS:}",
                        "ballast.server.rate-limit.redis", "",
                        "ballast.server.methods[a.B/*]", "",
                        "ballast.server.hedge", ""));

        assertThat(chains.server())
                .hasToString(chains(Map.of(), Map.of()).server().toString());
    }

    @Test
    void twoSpellingsInTwoSourcesAreOneSetting() {
        LiveChains chains = chains(
                Map.of("BALLAST_CLIENT_RETRY", "off", "BALLAST_CLIENT_TIMEOUT_DURATION", "7s"),
                Map.of("ballast.client.retry.enabled", true, "ballast.client.timeout", "1s"));

        assertThat(chains.channel("any").toString()).contains("duration=7s").doesNotContain("retry(");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        retry.retryable-codes=                                                            | one or more status codes
        timeout.duraton=${TIMEOUT:}                                                       | did you mean timeout.duration?
        timeout.duration=${TIMEOUT}                                                       | TIMEOUT
        rate-limit.redis.url=redis://127.0.0.1                                            | did you mean rate-limit.redis.uri?
        rate-limit.limit=5,rate-limit.redis.uri=redis://127.0.0.1                         | needs a rate-limit.redis.name
        rate-limit.limit=5,rate-limit.redis.name=orders                                   | needs a rate-limit.redis.uri
        rate-limit.limit=5,rate-limit.redis.name=a,rate-limit.redis.uri=redis://u:se cret@h | redis.uri is no URI
        rate-limit.limit=5,rate-limit.redis.name=a,rate-limit.redis.uri=redis://u:se/cret@h | redis.uri must be like
        """)
    void aMistakeNamesItsCauseAndShowsNoPassword(String settings, String message) {
        Map<String, Object> file = Stream.of(settings.split(","))
                .map(line -> line.split("=", 2))
                .collect(Collectors.toMap(pair -> "ballast.server." + pair[0], pair -> pair[1]));

        assertThatIllegalArgumentException()
                .isThrownBy(() -> chains(Map.of(), file))
                .withMessageContaining(message)
                .withMessageNotContaining("cret");
    }

    @Test
    void aListComesWholeFromOneSource() {
        Map<String, Object> file = Map.of(
                "ballast.client.retry.retryable-codes[0]",
                "ABORTED",
                "ballast.client.retry.retryable-codes[1]",
                "${code:DATA_LOSS}");

        assertThat(chains(Map.of(), file).channel("any").toString()).contains("retryableCodes=[ABORTED, DATA_LOSS]");
        assertThat(chains(Map.of("BALLAST_CLIENT_RETRY_RETRYABLECODES", "UNKNOWN"), file)
                        .channel("any")
                        .toString())
                .contains("retryableCodes=[UNKNOWN]");
    }

    @Test
    void adaptiveFalseGivesTheDefaultChainAndEnabledFalseNone() {
        LiveChains chains = chains(
                Map.of(),
                Map.of(
                        "ballast.server.enabled",
                        false,
                        "ballast.client.enabled",
                        false,
                        "ballast.channels[10.0.0.1:9090].enabled",
                        true,
                        "ballast.client.adaptive",
                        false));

        assertThat(chains.server()).isNull();
        assertThat(chains.channel("any")).isNull();
        assertThat(chains.channel("10.0.0.1:9090"))
                .hasToString(dev.ballast.grpc.Interceptors.createDefaultInterceptors()
                        .toString());
    }

    @Test
    void allMistakesAreNamedOnceByTheirWholeKeys() {
        Map<String, Object> file = Map.of(
                "ballast.sever.adaptive",
                true,
                "ballast.adaptive",
                true,
                "ballast.server.enabled",
                "maybe",
                "ballast.client.timeout.duration",
                5,
                "ballast.channels.later.retry.enabld",
                true);

        assertThatIllegalArgumentException()
                .isThrownBy(() -> chains(Map.of(), file))
                .satisfies(error -> assertThat(error.getMessage()
                                .lines()
                                .skip(1)
                                .map(line -> line.strip().split(": ", 2)[0]))
                        .containsExactlyInAnyOrderElementsOf(file.keySet()));
    }

    @Test
    void theMetadataForAnIdeHasEveryKeyAndNoOther() throws Exception {
        List<String> keys = new ArrayList<>(BallastProperties.KEYS);
        keys.add("methods");
        assertThat(keys).contains("enabled", "timeout.duration", "hedge.quantile", "rate-limit.redis.uri");
        List<String> expected = new ArrayList<>(List.of("ballast.channels", "ballast.enabled"));
        keys.forEach(key -> expected.addAll(List.of("ballast.server." + key, "ballast.client." + key)));

        try (InputStream json = java.nio.file.Files.newInputStream(
                java.nio.file.Path.of("target/classes/META-INF/spring-configuration-metadata.json"))) {
            assertThat(JsonParser.parseString(new String(json.readAllBytes(), UTF_8))
                            .getAsJsonObject()
                            .getAsJsonArray("properties"))
                    .map(property -> property.getAsJsonObject().get("name").getAsString())
                    .filteredOn(name -> name.startsWith("ballast."))
                    .containsExactlyInAnyOrderElementsOf(expected);
        }
    }
}
