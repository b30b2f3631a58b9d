package dev.ballast.armeria;

import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.server.cors.CorsService;
import com.linecorp.armeria.server.cors.CorsServiceBuilder;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;

/** Lets pages from other origins call a {@link ConnectService}. Without it, browsers allow no other origin. */
public final class ConnectCors {
    private static final Pattern ORIGIN =
            Pattern.compile("(?i)[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\\[[0-9a-f:.]+])(:[0-9]{1,5})?");

    /** Browsers leave a scheme's default port out of the origin, so an entry that names it would never match. */
    private static final Pattern DEFAULT_PORT = Pattern.compile("(?i)http://.*:80|https://.*:443");

    private ConnectCors() {}

    /**
     * Starts Armeria's CORS builder with the methods and headers of Connect and gRPC-Web. Add your own headers or
     * credentials to it, then call {@code newDecorator()}. Browsers may keep a preflight answer for two hours.
     *
     * @param origins one or more origins as browsers send them, such as {@code https://app.example.com}, or only
     *     {@code *} for every origin
     * @return the builder
     * @throws IllegalArgumentException if there is no origin, or one that no browser would send
     */
    public static CorsServiceBuilder builder(String... origins) {
        List<String> allowed = List.of(origins);
        if (allowed.isEmpty()) {
            throw new IllegalArgumentException("origins: [] (expected: at least one origin)");
        }
        if (!allowed.equals(List.of("*"))) {
            allowed.forEach(ConnectCors::checkOrigin);
        }
        return CorsService.builder(allowed)
                .allowRequestMethods(HttpMethod.GET, HttpMethod.POST)
                .allowRequestHeaders(
                        "content-type",
                        "content-encoding",
                        "connect-protocol-version",
                        "connect-timeout-ms",
                        "connect-content-encoding",
                        "connect-accept-encoding",
                        "grpc-timeout",
                        "x-grpc-web",
                        "x-user-agent")
                .exposeHeaders("connect-content-encoding", "grpc-status", "grpc-message", "grpc-status-details-bin")
                .maxAge(Duration.ofHours(2));
    }

    private static void checkOrigin(String origin) {
        if (!ORIGIN.matcher(origin).matches() || DEFAULT_PORT.matcher(origin).matches()) {
            throw new IllegalArgumentException("origins: \"" + origin + "\" (expected: scheme://host[:port] with no"
                    + " path, wildcard or default port; or \"*\" as the only origin)");
        }
    }
}
