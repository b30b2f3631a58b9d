package dev.ballast.grpc.internal.telemetry;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFaultInterceptor;
import static dev.ballast.grpc.Interceptors.createHedgeInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The Grafana dashboard against a real scrape. */
class DashboardTest extends Scenarios {
    private static final Pattern SERIES = Pattern.compile("(ballast_\\w+)\\{([^}]*)}");
    private static final Pattern GROUPING = Pattern.compile("by \\(([^)]*)\\)");
    private static final Pattern MATCHED = Pattern.compile("(\\w+)[=!][~=]?\"");

    DashboardTest() {
        super(GrpcJavaTransport.inProcess());
    }

    private static Stream<String> queries(JsonElement json) {
        if (json.isJsonArray()) {
            return json.getAsJsonArray().asList().stream().flatMap(DashboardTest::queries);
        }
        return !json.isJsonObject()
                ? Stream.empty()
                : json.getAsJsonObject().entrySet().stream()
                        .flatMap(member -> member.getKey().equals("expr")
                                ? Stream.of(member.getValue().getAsString())
                                : queries(member.getValue()));
    }

    @Test
    void itShowsEveryMeterAndNamesNoSeriesOrLabelThatIsMissing() throws IOException {
        List<String> queries = queries(
                        JsonParser.parseString(Files.readString(Path.of("../docs/ballast-dashboard.json"))))
                .toList();
        Map<String, Set<String>> labels = scrape();

        assertThat(queries)
                .isNotEmpty()
                .allSatisfy(query -> assertThat(SERIES.matcher(query).results())
                        .as(query)
                        .isNotEmpty()
                        .allSatisfy(series -> {
                            assertThat(labels).containsKey(series.group(1));
                            assertThat(labels.get(series.group(1))).as(query).containsAll(labelsIn(query, series));
                        }));
        assertThat(labels.keySet())
                .map(name -> name.replaceFirst("_(count|sum|max)$", ""))
                .allSatisfy(meter -> assertThat(String.join("\n", queries)).contains(meter));
    }

    private static List<String> labelsIn(String query, MatchResult series) {
        return Stream.concat(
                        MATCHED.matcher(series.group(2)).results().map(label -> label.group(1)),
                        GROUPING.matcher(query)
                                .results()
                                .flatMap(by -> Stream.of(by.group(1).split(", "))))
                // Prometheus adds the first two as it scrapes, and the Spring Boot starter the third.
                .filter(label -> !Set.of("job", "instance", "channel").contains(label))
                .toList();
    }

    /** The labels of each series, after calls through every stage that has meters. */
    private Map<String, Set<String>> scrape() {
        try (Prometheus prometheus = new Prometheus()) {
            MeterRegistry meters = prometheus.registry;
            service.script(Handler.failing(Status.Code.UNAVAILABLE));
            Caller caller = rig.start(
                    Side.CLIENT,
                    chain(
                            createRateLimitInterceptor(r -> r.limit(100)
                                    .metrics(meters)
                                    .store((key, limit, period, wanted) -> CompletableFuture.completedFuture(
                                            new RateLimitStore.Lease(wanted, period)))),
                            createCacheInterceptor(c -> c.metrics(meters)),
                            createHedgeInterceptor(h -> h.metrics(meters)),
                            createFaultInterceptor(
                                    f -> f.rate(0).status(Status.ABORTED).metrics(meters)),
                            createDefaultInterceptors(o -> o.metrics(meters)
                                    .retry(Chains::quickly)
                                    .circuitBreaker(c -> c.threshold(1))
                                    .fallback(f -> f.handler((call, status) -> null)))));
            caller.call().awaitEnd();
            caller.call(ScenarioServiceGrpc.getReadMethod(), Wire.request("hi")).awaitEnd();
            return prometheus.scrape().stream()
                    .collect(Collectors.toMap(
                            Prometheus.Sample::name, sample -> sample.labels().keySet(), (one, other) -> one));
        }
    }
}
