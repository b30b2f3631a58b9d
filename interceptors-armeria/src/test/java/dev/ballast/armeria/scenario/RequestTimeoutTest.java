package dev.ballast.armeria.scenario;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.client.WebClient;
import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.common.RequestHeaders;
import com.linecorp.armeria.server.ServiceRequestContext;
import com.linecorp.armeria.server.grpc.GrpcService;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Armeria's timer beside the chain's. Calls start on the event loop, so that no timer can fire before the chain runs. */
class RequestTimeoutTest extends ArmeriaScenarios {
    private final RpcInterceptor timeout = createTimeoutInterceptor(t -> t.duration(Duration.ofMillis(300)));

    @BeforeEach
    void neverAnswer() {
        service.script(holding());
    }

    @EveryCombination
    void aShorterRequestTimeoutDoesNotCutTheChains(boolean withHeader, boolean nested) {
        GrpcServiceBuilder grpc =
                GrpcService.builder().useClientTimeoutHeader(false).intercept(timeout);
        if (nested) {
            grpc.intercept(createErrorHandlerInterceptor());
        }
        Caller caller = connect(serve(grpc, http -> http.requestTimeoutMillis(100)));

        (withHeader ? caller.withDeadline(Duration.ofHours(1)) : caller)
                .call()
                .expect(DEADLINE_EXCEEDED, "Request timeout after 300ms");
    }

    @Test
    void norDoesItForAnUnframedCall() {
        int port = serve(
                GrpcService.builder().enableUnframedRequests(true).intercept(timeout),
                http -> http.requestTimeoutMillis(100));

        AggregatedHttpResponse response = Framed.client(port)
                .execute(
                        Framed.json(getUnaryMethod())
                                .contentType(MediaType.JSON)
                                .build(),
                        "{}")
                .aggregate()
                .join();

        assertThat(response.status()).isEqualTo(HttpStatus.GATEWAY_TIMEOUT);
        assertThat(response.contentUtf8()).contains("Request timeout after 300ms");
    }

    @Test
    void theRequestTimeoutIsBackOnceTheChainHasAnswered() {
        CompletableFuture<Long> afterwards = new CompletableFuture<>();
        service.script(run -> {
            long during = ServiceRequestContext.current().requestTimeoutMillis();
            run.reply("" + during);
            afterwards.complete(ServiceRequestContext.current().requestTimeoutMillis());
        });
        GrpcServiceBuilder grpc =
                GrpcService.builder().useClientTimeoutHeader(false).intercept(createTimeoutInterceptor());

        connect(serve(grpc, http -> http.requestTimeoutMillis(100_000))).call().expectOk("0");

        assertThat(afterwards.join()).isGreaterThanOrEqualTo(100_000);
    }

    @Test
    void aDistantDeadlineDoesNotKeepItAwayAfterTheAnswer() {
        CompletableFuture<Long> afterwards = new CompletableFuture<>();
        service.script(run -> {
            run.reply("done");
            afterwards.complete(ServiceRequestContext.current().requestTimeoutMillis());
        });
        GrpcServiceBuilder grpc =
                GrpcService.builder().useClientTimeoutHeader(false).intercept(createTimeoutInterceptor());

        connect(serve(grpc, http -> http.requestTimeoutMillis(100_000)))
                .withDeadline(Duration.ofDays(1))
                .call()
                .expectOk("done");

        assertThat(afterwards.join()).isBetween(100_000L, 200_000L);
    }

    @Test
    void whereTheChainHasNoTimeoutArmeriasStandsAndCancelsTheContext() {
        GrpcServiceBuilder grpc =
                GrpcService.builder().useClientTimeoutHeader(false).intercept(createErrorHandlerInterceptor());

        connect(serve(grpc, http -> http.requestTimeoutMillis(100)))
                .withDeadline(Duration.ofHours(1))
                .open(Kind.BIDI)
                .reply()
                .expect(CANCELLED);

        Eventually.until("the context is cancelled", service.begun(0).context()::isCancelled);
    }

    @EveryCombination
    void aCallerThatOutwaitsItsOwnDeadlineIsToldSo(Kind kind) {
        int port = serve(GrpcService.builder().intercept(createDefaultInterceptors()));

        Framed answer = Framed.call(port, Framed.json(kind.method()).set("grpc-timeout", "100m"), "{}");

        assertThat(answer.code()).isEqualTo(DEADLINE_EXCEEDED);
    }

    @Test
    void theLongestDeadlineAndAZeroOneLeaveTheChainsTimeout() {
        int port = serve(GrpcService.builder().intercept(timeout));

        for (String header : new String[] {"99999999H", "0n"}) {
            assertThat(Framed.call(port, Framed.json(getUnaryMethod()).set("grpc-timeout", header), "{}")
                            .description())
                    .isEqualTo("Request timeout after 300ms");
        }
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void soIsOneWhoseStreamIsStillOpen(Kind kind, boolean web) {
        int port = serve(GrpcService.builder().intercept(createDefaultInterceptors()));
        RequestHeaders headers = Framed.json(kind.method())
                .set("content-type", web ? "application/grpc-web+proto" : "application/grpc")
                .set("grpc-timeout", "200m")
                .build();
        WebClient client = Framed.client(port);

        // Armeria's own limit falls a little short of the caller's in most calls, not in all.
        var answers = Stream.generate(
                        () -> client.execute(HttpRequest.streaming(headers)).aggregate())
                .limit(12)
                .toList();

        assertThat(answers).map(answer -> new Framed(answer.join()).code()).containsOnly(DEADLINE_EXCEEDED);
    }
}
