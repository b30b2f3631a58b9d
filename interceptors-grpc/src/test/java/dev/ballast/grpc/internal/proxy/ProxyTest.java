package dev.ballast.grpc.internal.proxy;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.Interceptors.createProxy;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.Interceptors.createValidationInterceptor;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Any;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Channel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.ServerInterceptor;
import io.grpc.protobuf.StatusProto;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ProxyTest {
    private static final Metadata.Key<byte[]> BINARY = Metadata.Key.of("x-note-bin", Metadata.BINARY_BYTE_MARSHALLER);

    private final Rig rig = new Rig(GrpcJavaTransport.netty());
    private final Channel backend = rig.serve().connect().channel();

    @AfterEach
    void stop() {
        rig.close();
    }

    @ParameterizedTest
    @EnumSource
    void messagesHeadersAndTrailersPassWithAndWithoutChains(Kind kind) {
        rig.service().script(run -> {
            run.call().sendHeaders(Wire.metadata(Wire.NOTE, run.headers().get(Wire.NOTE) + " back"));
            run.call().sendMessage(Wire.response(run.texts().get(0)));
            run.call().close(io.grpc.Status.OK, Wire.metadata(BINARY, new byte[] {0, -1}));
        });

        for (Caller caller : List.of(
                proxy(backend), proxy(createDefaultInterceptors().wrap(backend), createDefaultInterceptors()))) {
            SentCall reply = caller.withHeader(Wire.NOTE, "there").call(kind).expectOk("hi");

            assertThat(reply.headers().get(0).getAll(Wire.NOTE)).containsExactly("there back");
            assertThat(reply.trailers().get(BINARY)).containsExactly(0, -1);
        }
        assertThat(rig.logs().grpcWarnings()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void aFailureKeepsItsDescriptionDetailsAndTrailersAndStaysTrailersOnly(Kind kind) {
        com.google.rpc.Status failure = com.google.rpc.Status.newBuilder()
                .setCode(NOT_FOUND.value())
                .setMessage("no such ☃")
                .addDetails(Any.pack(Wire.response("detail")))
                .build();
        Metadata trailers = Wire.metadata(Wire.PUSHBACK, "300");
        trailers.put(Wire.NOTE, "a");
        trailers.put(Wire.NOTE, "b");
        rig.service().script(run -> run.fail(StatusProto.toStatusRuntimeException(failure, trailers)));

        SentCall reply =
                proxy(backend).call(kind).expect(NOT_FOUND, "no such ☃").expectTrailersOnly();

        assertThat(StatusProto.fromStatusAndTrailers(reply.status(), reply.trailers()))
                .isEqualTo(failure);
        assertThat(reply.trailers().getAll(Wire.NOTE)).containsExactly("a", "b");
        assertThat(reply.trailers().get(Wire.PUSHBACK)).isEqualTo("300");
    }

    @Test
    void messagesBeforeAFailureAreDelivered() {
        rig.service().script(run -> {
            List.of("a", "b", "c").forEach(run::send);
            run.fail(UNAVAILABLE);
        });

        assertThat(proxy(backend).call(Kind.SERVER_STREAM).expect(UNAVAILABLE).texts())
                .containsExactly("a", "b", "c");
    }

    @ParameterizedTest
    @EnumSource
    void theDeadlineAndACancellationReachTheUpstream(Kind kind) {
        rig.service().script(Handler.holding());

        SentCall reply = proxy(backend).withDeadline(Duration.ofHours(1)).call(kind);
        Run run = rig.service().run(0);

        assertThat(run.context().getDeadline().timeRemaining(MINUTES)).isBetween(55L, 59L);
        reply.cancel().expect(CANCELLED);
        run.awaitCancel();
    }

    @Test
    void aTimeoutInFrontCancelsTheUpstream() {
        rig.service().script(Handler.holding());
        SentCall reply = proxy(
                        backend, rig.time().use(() -> createTimeoutInterceptor(t -> t.duration(Duration.ofHours(1)))))
                .call();
        Run run = rig.service().run(0);

        rig.time().advance(Duration.ofHours(1));

        reply.expect(DEADLINE_EXCEEDED);
        run.awaitCancel();
    }

    @Test
    void aRetryOnEitherSideCallsTheUpstreamAgain() {
        var retry = createRetryInterceptor(r -> r.initialDelay(Duration.ofMillis(1)));
        for (Caller caller : List.of(proxy(backend, retry), proxy(retry.wrap(backend)))) {
            rig.service().script(Handler.failing(UNAVAILABLE), Handler.echo());

            caller.withHeader(Wire.NOTE, "once").call().expectOk("hi");
        }

        assertThat(rig.service().runs())
                .hasSize(4)
                .allSatisfy(run -> assertThat(run.headers().getAll(Wire.NOTE)).containsExactly("once"));
    }

    @Test
    void aFallbackBehindTheProxyAnswersItsCaller() {
        rig.service().script(Handler.failing(UNAVAILABLE));
        var fallback = createFallbackInterceptor(
                f -> f.on(ScenarioServiceGrpc.getUnaryMethod(), (request, status) -> Wire.response("spare")));

        proxy(fallback.wrap(backend)).call().expectOk("spare");
    }

    @Test
    @Tag(Needs.RULES)
    void anInvalidMessageInMidStreamCancelsTheUpstreamOnEitherSide() {
        var validation = createValidationInterceptor();
        int runs = 0;
        for (Caller caller : List.of(proxy(backend, validation), proxy(validation.wrap(backend)))) {
            OpenCall<Request> call = caller.open(Kind.BIDI).send(Wire.request("good"));
            Run run = rig.service().begun(runs++);

            call.send(Wire.INVALID).reply().expectMentioning(INVALID_ARGUMENT, "page_size");

            run.awaitCancel();
            assertThat(run.texts()).doesNotContain("invalid");
        }
    }

    @Test
    @Tag(Needs.NEW_GRPC)
    void twoRequestsOrNoneWhereOneBelongsNeverReachTheUpstream() {
        var asStream = Kind.SERVER_STREAM.method().toBuilder()
                .setType(MethodType.BIDI_STREAMING)
                .build();
        Caller caller = proxy(backend);

        caller.open(asStream).halfClose().expect(INTERNAL, "Half-closed without a request");
        // grpc-java resets such a call itself.
        caller.open(asStream)
                .send(Wire.request("a"))
                .send(Wire.request("b"))
                .halfClose()
                .expect(CANCELLED);

        caller.call().expectOk("hi");
        assertThat(rig.service().runs()).hasSize(1);
    }

    @ParameterizedTest
    @EnumSource
    void aClosedUpstreamChannelIsUnavailable(Kind kind) {
        Channel closed;
        try (Transport.Endpoint gone = GrpcJavaTransport.inProcess().serve(List.of(), List.of())) {
            closed = gone.connect(List.of());
        }

        proxy(closed).call(kind).expect(UNAVAILABLE);
    }

    @Test
    void requestHeadersCanBeNarrowed() {
        var proxy = createProxy(
                ScenarioServiceGrpc.getServiceDescriptor(),
                backend,
                p -> p.forwardHeaders(name -> !name.equals("cookie")));

        rig.serve(List.of(proxy))
                .connect()
                .withHeader(Wire.key("cookie"), "session=1")
                .withHeader(Wire.key("authorization"), "Bearer a")
                .withHeader(Wire.key("proxy-authorization"), "Basic a")
                .call()
                .expectOk("hi");

        assertThat(rig.service().run(0).headers().keys())
                .contains("authorization")
                .doesNotContain("cookie", "proxy-authorization");
    }

    private Caller proxy(Channel upstream, ServerInterceptor... inFront) {
        return rig.serve(List.of(createProxy(ScenarioServiceGrpc.getServiceDescriptor(), upstream)), inFront)
                .connect();
    }
}
