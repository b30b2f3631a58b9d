package dev.ballast.grpc.internal.telemetry;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** A registry that is served over HTTP on loopback, and a scraper of it. */
final class Prometheus implements AutoCloseable {
    private static final Pattern SAMPLE = Pattern.compile("(\\w+)(?:\\{(.*)})? (\\S+)");
    private static final Pattern LABEL = Pattern.compile("(\\w+)=\"((?:[^\"\\\\]|\\\\.)*+)\"");

    final PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final HttpServer server;

    /** One line of a scrape. */
    record Sample(String name, Map<String, String> labels, double value) {}

    Prometheus() {
        try {
            server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        server.createContext("/metrics", exchange -> {
            try (exchange) {
                byte[] body = registry.scrape().getBytes(UTF_8);
                exchange.getResponseHeaders().add("Connection", "close");
                exchange.sendResponseHeaders(200, body.length);
                exchange.getResponseBody().write(body);
            }
        });
        server.start();
    }

    /** Fails on any line that is neither a comment nor a sample. */
    List<Sample> scrape() {
        URI uri = URI.create("http://localhost:" + server.getAddress().getPort() + "/metrics");
        try (InputStream body = uri.toURL().openConnection(Proxy.NO_PROXY).getInputStream()) {
            return new String(body.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> !line.startsWith("#"))
                    .map(Prometheus::parse)
                    .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The value of the one series that has this name and at least these labels. */
    double value(String name, Map<String, String> labels) {
        List<Sample> matching = scrape().stream()
                .filter(sample ->
                        sample.name().equals(name) && sample.labels().entrySet().containsAll(labels.entrySet()))
                .toList();
        assertThat(matching).as("series %s%s", name, labels).hasSize(1);
        return matching.get(0).value();
    }

    private static Sample parse(String line) {
        Matcher sample = SAMPLE.matcher(line);
        assertThat(sample.matches()).as("%s is a sample", line).isTrue();
        Map<String, String> labels = LABEL.matcher(Objects.requireNonNullElse(sample.group(2), ""))
                .results()
                .collect(Collectors.toMap(label -> label.group(1), label -> label.group(2)));
        return new Sample(sample.group(1), labels, Double.parseDouble(sample.group(3)));
    }

    @Override
    public void close() {
        server.stop(0);
        registry.close();
    }
}
