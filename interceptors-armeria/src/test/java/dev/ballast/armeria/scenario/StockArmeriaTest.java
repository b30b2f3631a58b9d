package dev.ballast.armeria.scenario;

import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createValidationInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Handler.throwing;
import static dev.ballast.grpc.scenario.harness.Wire.NOTE;
import static dev.ballast.grpc.scenario.harness.Wire.metadata;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.common.AggregatedHttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.server.ServiceRequestContext;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Tap;
import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** What Armeria does without a chain. The module and its manual rest on these, so an upgrade must show a change. */
class StockArmeriaTest extends ArmeriaScenarios {
    private final List<String> events = new CopyOnWriteArrayList<>();

    private Caller stock() {
        return connect(serve(GrpcService.builder()));
    }

    /** Notes callbacks; it asks for no message, and refuses the call at its start or at its message. */
    private ServerInterceptor refusing(boolean atStart) {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                ServiceRequestContext ctx = ServiceRequestContext.current();
                var unused = ctx.log().whenComplete().thenRunAsync(() -> events.add("end"), ctx.eventLoop());
                if (atStart) {
                    call.close(Status.ABORTED, new Metadata());
                }
                return new ServerCall.Listener<>() {
                    @Override
                    public void onMessage(Q message) {
                        call.close(Status.ABORTED, new Metadata());
                        events.add("closed");
                    }

                    @Override
                    public void onHalfClose() {
                        events.add("onHalfClose");
                    }

                    @Override
                    public void onComplete() {
                        events.add("onComplete");
                    }

                    @Override
                    public void onCancel() {
                        events.add("onCancel");
                    }
                };
            }
        };
    }

    @EveryCombination
    void aUnaryListenerGetsCallbacksUnaskedInsideCloseAndAfterItsEnd(boolean closedAtStart) {
        connect(serve(GrpcService.builder().intercept(refusing(closedAtStart))))
                .call()
                .expect(ABORTED);

        Eventually.until("the request has ended", () -> events.contains("end"));
        assertThat(events)
                .isEqualTo(closedAtStart ? List.of("end") : List.of("onComplete", "closed", "onHalfClose", "end"));
    }

    @Test
    void aHandlerHasNoContextOfItsOwnAndNoPeerAttributes() {
        stock().withDeadline(Duration.ofHours(1)).call().expectOk("hi");

        assertThat(service.run(0).context()).isSameAs(Context.ROOT);
        assertThat(service.run(0).call().getAttributes()).isEqualTo(Attributes.EMPTY);
    }

    @Test
    void theLastInterceptorIsOutermost() {
        connect(serve(GrpcService.builder()
                        .intercept(new Tap(headers -> events.add("first")), new Tap(headers -> events.add("last")))))
                .call()
                .expectOk("hi");

        assertThat(events).containsExactly("last", "first");
    }

    @Test
    void theTimeoutHeaderReplacesTheRequestTimeoutAndOnlyUnframedCallsKeepIt() {
        service.script(run -> run.reply("" + ServiceRequestContext.current().requestTimeoutMillis() / 100_000));
        int port =
                serve(GrpcService.builder().enableUnframedRequests(true), http -> http.requestTimeoutMillis(100_000));

        assertThat(Framed.call(port, Framed.json(getUnaryMethod()).set("grpc-timeout", "1H"), "{}")
                        .message())
                .contains("\"36\"");
        assertThat(Framed.call(port, Framed.json(getUnaryMethod()), "{}").message())
                .contains("\"0\"");
        assertThat(unframed(port, "application/json", "{}").contentUtf8()).contains("\"1\"");
    }

    @Test
    void anExpiredDeadlineIsAnsweredWithCancelled() {
        service.script(holding());

        assertThat(Framed.call(
                                serve(GrpcService.builder()),
                                Framed.json(getUnaryMethod()).set("grpc-timeout", "50m"),
                                "{}")
                        .code())
                .isEqualTo(CANCELLED);
    }

    @Test
    void okWithoutAResponseIsCancelled() {
        service.script(run -> run.observer().onCompleted());

        stock().call().expect(CANCELLED, "Completed without a response");
    }

    @EveryCombination
    void headersBeforeAFailureJoinTheTrailersOfAUnaryCallAndAreLostOnAStream(Kind kind) {
        service.script(run -> {
            run.call().sendHeaders(metadata(NOTE, "header"));
            run.fail(ABORTED);
        });

        SentCall reply = stock().call(kind).expect(ABORTED).expectTrailersOnly();

        assertThat(reply.trailers().get(NOTE)).isEqualTo(kind == Kind.UNARY ? "header" : null);
    }

    @Test
    void anIoExceptionBecomesUnavailableWhereAChainHidesIt() {
        service.script(throwing(new IOException("disk")));

        stock().call().expect(UNAVAILABLE);
        connect(
                        serve(
                                GrpcService.builder().intercept(createErrorHandlerInterceptor()),
                                http -> http.verboseResponses(true)),
                        MixedTransport.ARMERIA)
                .call()
                .expect(INTERNAL, "Internal error");
    }

    @Test
    void unframedErrorsLoseTheirBodyToViolationsAndApplicationProtoIsRefused() {
        int port = serve(GrpcService.builder().enableUnframedRequests(true).intercept(createValidationInterceptor()));

        AggregatedHttpResponse invalid = unframed(port, "application/json", "{\"pageSize\": -1}");

        assertThat(invalid.status()).isEqualTo(HttpStatus.BAD_REQUEST);
        assertThat(invalid.contentUtf8()).isEmpty();
        assertThat(unframed(port, "application/proto", "").status()).isEqualTo(HttpStatus.UNSUPPORTED_MEDIA_TYPE);
    }

    @Test
    void theClientIgnoresTheGrpcContextAndSendsItsResponseTimeout() {
        service.script(run ->
                run.reply("" + Math.round(Context.current().getDeadline().timeRemaining(TimeUnit.SECONDS) / 3600.0)));
        Clients patient = Clients.armeria(client -> client.responseTimeout(Duration.ofHours(1)));
        Caller caller = rig.serveOn(new MixedTransport(Servers.grpcJava(), patient), List.of(service.bindService()))
                .connect();
        Context.CancellableContext cancelled = Context.current().withCancellation();
        cancelled.cancel(null);

        cancelled.run(() -> caller.call().expectOk("1"));
    }

    private static AggregatedHttpResponse unframed(int port, String contentType, String body) {
        return Framed.client(port)
                .execute(
                        Framed.json(getUnaryMethod())
                                .set("content-type", contentType)
                                .build(),
                        body)
                .aggregate()
                .join();
    }
}
