package dev.ballast.examples.demo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.reflection.v1.ServerReflectionGrpc;
import io.grpc.reflection.v1.ServerReflectionRequest;
import io.grpc.reflection.v1.ServiceResponse;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class DemoTest {
    private static final List<String> lines = new CopyOnWriteArrayList<>();
    private static DemoServer server;
    private static ManagedChannel channel;

    @BeforeAll
    static void takeTheTour() throws Exception {
        Transcript transcript = new Transcript(lines::add);
        server = new DemoServer(transcript);
        Tour.run(server, transcript);
        channel = Grpc.newChannelBuilder(server.address(), InsecureChannelCredentials.create())
                .build();
    }

    @AfterAll
    static void stop() {
        channel.shutdownNow();
        server.close();
    }

    @Test
    void theTourShowsWhatEachStageDid() {
        String transcript = String.join("\n", lines)
                .replace(server.address(), "ADDRESS")
                .replaceAll("next in \\d+ ms", "next in N ms");

        assertThat(transcript.strip()).isEqualTo("""
                A gRPC server on ADDRESS with Ballast's default chain

                validation: an order with a bad email and no quantity
                  client  INVALID_ARGUMENT: Invalid request: email: must be a valid email address; quantity: must be greater than 0
                  client  violation: email breaks string.email
                  client  violation: quantity breaks int32.gt

                errorHandler: the handler throws, and its text stays on the server
                  server  log: java.lang.IllegalStateException: cannot log in to the database with password hunter2
                  client  INTERNAL: Internal error

                retry: the handler fails twice
                  server  attempt 1 failed with UNAVAILABLE: warehouse is busy; next in N ms
                  server  attempt 2 failed with UNAVAILABLE: warehouse is busy; next in N ms
                  client  OK: in stock

                timeout: the handler blocks for a minute
                  client  DEADLINE_EXCEEDED: Request timeout after 500ms

                bulkhead: 7 calls at once, where 2 may run and 2 may wait
                  client  RESOURCE_EXHAUSTED: Bulkhead capacity exceeded (active: 2/2, queued: 2/2)
                  client  RESOURCE_EXHAUSTED: Bulkhead capacity exceeded (active: 2/2, queued: 2/2)
                  client  RESOURCE_EXHAUSTED: Bulkhead capacity exceeded (active: 2/2, queued: 2/2)
                  client  OK: label printed
                  client  OK: label printed
                  client  OK: label printed
                  client  OK: label printed

                method filter: an admin method without the token, then with it
                  client  UNAUTHENTICATED: admin token required
                  client  OK: bank switched off

                circuitBreaker: 4 charges while the bank is down, and one after it is back
                  client  UNAVAILABLE: bank is down
                  client  UNAVAILABLE: bank is down
                  server  breaker CLOSED -> OPEN
                  client  UNAVAILABLE: bank is down
                  client  UNAVAILABLE: Circuit breaker is open (3 consecutive failures)
                  client  OK: bank switched on
                  client  waits 2 s
                  server  breaker OPEN -> HALF_OPEN
                  server  breaker HALF_OPEN -> CLOSED
                  client  OK: charged

                fallback: the handler fails, and the caller gets a stand-in
                  server  fallback answers in place of INTERNAL: recommender crashed
                  client  OK: bestsellers

                serializer: JSON on the wire, to the same handler
                  client  sends    {"email": "ada@example.com", "quantity": 2}
                  client  receives {"text":"ordered 2 for ada@example.com"}""");
    }

    @Test
    void theServerAnswersHealthChecks() {
        assertThat(HealthGrpc.newBlockingStub(channel)
                        .check(HealthCheckRequest.getDefaultInstance())
                        .getStatus())
                .isEqualTo(HealthCheckResponse.ServingStatus.SERVING);
    }

    @Test
    void reflectionListsTheServices() throws Exception {
        var call = ServerReflectionGrpc.newBlockingV2Stub(channel).serverReflectionInfo();
        call.write(ServerReflectionRequest.newBuilder().setListServices("").build());

        assertThat(call.read().getListServicesResponse().getServiceList())
                .extracting(ServiceResponse::getName)
                .contains("demo.v1.ShopService", "demo.v1.AdminService", "grpc.health.v1.Health");
    }

    @Test
    void theScrapeCountsWhatTheTourDid() throws Exception {
        try (ScrapeEndpoint scrape = new ScrapeEndpoint(server.meters())) {
            String body = HttpClient.newHttpClient()
                    .send(HttpRequest.newBuilder(scrape.uri()).build(), HttpResponse.BodyHandlers.ofString())
                    .body();

            assertThat(body.lines())
                    .contains(
                            "ballast_retries_total{method=\"demo.v1.ShopService/CheckStock\",side=\"server\"} 2.0",
                            "ballast_bulkhead_refusals_total{method=\"demo.v1.ShopService/PrintLabel\",side=\"server\"} 3.0");
        }
    }

    @Test
    void anUnknownFlagIsRefusedByName() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Demo.main(new String[] {"--sevre"}))
                .withMessage("The only flag is --serve, but got --sevre");
    }
}
