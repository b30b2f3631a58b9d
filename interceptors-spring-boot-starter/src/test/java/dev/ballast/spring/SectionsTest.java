package dev.ballast.spring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import com.google.gson.JsonParser;
import java.io.InputStream;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.springframework.core.env.AbstractEnvironment;
import org.springframework.core.env.ConfigurableEnvironment;
import org.springframework.core.env.MapPropertySource;
import org.springframework.core.env.SystemEnvironmentPropertySource;

/** How the environment's properties become each chain's settings. */
class SectionsTest {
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
                "ballast.enabled",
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
        Method parsers = Class.forName("dev.ballast.grpc.options.ChainKeys").getDeclaredMethod("parsers");
        parsers.setAccessible(true);
        List<Object> keys = new ArrayList<>(((Map<?, ?>) parsers.invoke(null)).keySet());
        keys.addAll(List.of("enabled", "methods"));
        List<String> expected = new ArrayList<>(List.of("ballast.channels"));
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
