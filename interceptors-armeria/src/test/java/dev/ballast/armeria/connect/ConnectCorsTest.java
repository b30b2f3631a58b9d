package dev.ballast.armeria.connect;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.ResponseHeaders;
import com.linecorp.armeria.server.cors.CorsServiceBuilder;
import dev.ballast.armeria.ConnectCors;
import dev.ballast.armeria.ConnectService;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ConnectCorsTest {
    private static final String APP = "https://app.example.com";
    private static final String ALLOW_ORIGIN = "access-control-allow-origin";

    @Test
    void noOriginIsAllowedByDefault() {
        try (ParrotServer server = new ParrotServer("h1c", UnaryOperator.identity())) {
            assertThat(preflight(server, APP).contains(ALLOW_ORIGIN)).isFalse();
            assertThat(server.postJson("Say", "{}", "origin", APP).headers().contains(ALLOW_ORIGIN))
                    .isFalse();
        }
    }

    @Test
    void aListedOriginMaySendTheProtocolsHeadersAndTheUsersOwn() {
        try (ParrotServer server = withCors()) {
            ResponseHeaders allowed = preflight(server, APP);

            assertThat(allowed.get(ALLOW_ORIGIN)).isEqualTo(APP);
            assertThat(allowed.get("access-control-allow-methods")).contains("GET", "POST");
            assertThat(allowed.get("access-control-allow-headers"))
                    .contains("content-type", "connect-protocol-version", "connect-timeout-ms", "x-grpc-web")
                    .contains("authorization");
            assertThat(allowed.contains("access-control-allow-credentials")).isFalse();
            assertThat(preflight(server, APP + ".other.example").contains(ALLOW_ORIGIN))
                    .isFalse();
        }
    }

    @Test
    void aListedOriginMayReadErrorsAndCachesKeepOriginsApart() {
        try (ParrotServer server = withCors()) {
            ResponseHeaders failed =
                    server.postJson("Say", "{\"failWith\":5}", "origin", APP).headers();
            ResponseHeaders got = server.get("Look?encoding=proto&message=", "origin", APP, "vary", "cookie")
                    .headers();

            assertThat(failed.get(ALLOW_ORIGIN)).isEqualTo(APP);
            assertThat(failed.get("access-control-expose-headers"))
                    .contains("grpc-status", "grpc-message", "grpc-status-details-bin");
            assertThat(got.getAll("vary")).containsExactlyInAnyOrder("origin", "cookie", "accept-encoding");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "null", "*", "app.example.com", APP + "/", APP + ":443", "https://*.example.com"})
    void anOriginThatNoBrowserSendsFailsAtConstruction(String origin) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> ConnectCors.builder("http://[::1]:5173", origin))
                .withMessageStartingWith("origins: \"" + origin + "\" (expected: scheme://host[:port]");
    }

    @Test
    void anEmptyListFailsAndAStarAloneAllowsEveryOrigin() {
        assertThatIllegalArgumentException().isThrownBy(ConnectCors::builder).withMessageContaining("at least one");
        try (ParrotServer server = serve(ConnectCors.builder("*"))) {
            assertThat(preflight(server, APP).get(ALLOW_ORIGIN)).isEqualTo("*");
        }
    }

    private static ParrotServer withCors() {
        return serve(ConnectCors.builder(APP).allowRequestHeaders("authorization"));
    }

    private static ParrotServer serve(CorsServiceBuilder cors) {
        return new ParrotServer(
                "h1c",
                UnaryOperator.identity(),
                (builder, grpc) -> builder.service(ConnectService.of(grpc), cors.newDecorator()));
    }

    private static ResponseHeaders preflight(ParrotServer server, String origin) {
        return server.client
                .blocking()
                .execute(ParrotServer.headers(
                        HttpMethod.OPTIONS, "Say", "origin", origin, "access-control-request-method", "POST"))
                .headers();
    }
}
