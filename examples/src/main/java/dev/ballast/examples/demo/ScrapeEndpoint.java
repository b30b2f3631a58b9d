package dev.ballast.examples.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpServer;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;

/** Serves a registry to Prometheus, on a free loopback port. */
final class ScrapeEndpoint implements AutoCloseable {
    private final HttpServer http;

    ScrapeEndpoint(PrometheusMeterRegistry meters) throws IOException {
        http = HttpServer.create(new InetSocketAddress(DemoServer.LOOPBACK, 0), 0);
        http.createContext("/metrics", exchange -> {
            try (exchange) {
                byte[] body = meters.scrape().getBytes(UTF_8);
                exchange.getResponseHeaders().set("Content-Type", "text/plain; version=0.0.4; charset=utf-8");
                exchange.sendResponseHeaders(200, body.length);
                exchange.getResponseBody().write(body);
            }
        });
        http.start();
    }

    URI uri() {
        return URI.create("http://" + DemoServer.LOOPBACK.getHostAddress() + ":"
                + http.getAddress().getPort() + "/metrics");
    }

    @Override
    public void close() {
        http.stop(0);
    }
}
