package dev.ballast.grpc.internal.stage.custom;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.PERMISSION_DENIED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Status;

/** A function's checks and changes of messages, which no kind of call may slip past. */
public abstract class MessageFilterScenarios extends Scenarios {
    private final RpcInterceptor redact = createInterceptor((call, next) -> next.onResponse(
                    response -> Wire.response(((Response) response).getText().replace("secret", "***")))
            .proceed());

    private final RpcInterceptor forbid = createInterceptor((call, next) -> next.onRequest(request -> {
                if (((Request) request).getText().equals("forbidden")) {
                    throw Status.PERMISSION_DENIED.asRuntimeException();
                }
                return request;
            })
            .proceed());

    protected MessageFilterScenarios(Transport transport) {
        super(transport);
    }

    @EveryCombination
    void aCheckOfTheOneRequestFailsACallThatStreamsItsRequests(Side side, Kind kind) {
        Caller caller = rig.start(
                side,
                chain(
                        createErrorHandlerInterceptor(),
                        createInterceptor((call, next) ->
                                ((Request) call.request()).getText().equals("forbidden")
                                        ? next.fail(Status.PERMISSION_DENIED)
                                        : next.proceed())));

        SentCall reply = caller.call(kind, Wire.request("forbidden"));

        if (kind.method().getType().clientSendsOneMessage()) {
            reply.expect(PERMISSION_DENIED);
            assertThat(service.runs()).isEmpty();
            caller.call(kind).expectOk("hi");
        } else {
            reply.expect(INTERNAL);
            logs.await("next.onRequest sees each");
            assertThat(service.runs()).isEmpty();
        }
    }

    @EveryCombination(except = {"CLIENT_STREAM", "BIDI"})
    void aSecondRequestCannotRideBehindACheckedOne(Kind kind) {
        SentCall reply = rig.start(Side.SERVER, forbid)
                .open(Wire.asStream(kind.method()))
                .send(Wire.request("fine"))
                .send(Wire.request("forbidden"))
                .halfClose();

        assertThat(reply.status().isOk()).isFalse();
        assertThat(service.runs()).allSatisfy(run -> assertThat(run.texts()).doesNotContain("forbidden"));
    }

    @EveryCombination
    void aRequestFilterRefusesForEveryKindOfCall(Side side, Kind kind) {
        Caller caller = rig.start(side, forbid);

        caller.call(kind, Wire.request("forbidden")).expect(PERMISSION_DENIED).awaitEnd();
        caller.call(kind).expectOk("hi");

        assertThat(service.runs().stream().flatMap(run -> run.texts().stream())).containsExactly("hi");
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void nothingAfterARefusedRequestReachesTheHandler(Side side, Kind kind) {
        OpenCall<Request> call = rig.start(side, forbid).open(kind).send(Wire.request("fine"));
        Run run = service.begun(0);
        Eventually.until("the first request is there", () -> !run.texts().isEmpty());

        call.send(Wire.request("forbidden"))
                .send(Wire.request("after"))
                .halfClose()
                .expect(PERMISSION_DENIED);

        run.awaitCancel();
        assertThat(run.texts()).containsExactly("fine");
        assertThat(run.hasReturned()).as("the stream looked complete").isFalse();
    }

    private static RpcInterceptor marking(String mark) {
        return createInterceptor((call, next) -> next.onRequest(
                        request -> Wire.request(((Request) request).getText() + ">" + mark))
                .onResponse(response -> Wire.response(((Response) response).getText() + "<" + mark))
                .proceed());
    }

    @EveryCombination
    void requestsPassOuterFiltersFirstAndResponsesInnerOnes(Side side, Kind kind) {
        rig.start(side, chain(marking("a"), createDefaultInterceptors(), marking("b")))
                .call(kind)
                .expectOk("hi>a>b<b<a");
    }

    @EveryCombination
    void eachAttemptsRequestIsChangedOnce(Side side) {
        service.script(failing(UNAVAILABLE), echo());

        rig.start(side, chain(marking("a"), createRetryInterceptor(Chains::quickly), marking("b")))
                .call()
                .expectOk("hi>a>b<b<a");
    }

    @EveryCombination(except = {"UNARY", "CLIENT_STREAM"})
    void everyResponseOfAStreamIsRedacted(Side side, Kind kind) {
        service.script(run -> {
            run.send("secret 1");
            run.send("plain");
            run.reply("secret 2");
        });

        rig.start(side, redact).call(kind).expectOk("*** 1", "plain", "*** 2");
    }

    @EveryCombination(except = {"CLIENT_STREAM", "BIDI"})
    void aFallbacksResponseIsRedacted(Side side, Kind kind) {
        service.script(failing(INTERNAL));
        RpcInterceptor inner = createDefaultInterceptors(
                o -> o.fallback(f -> f.skipStreaming(false).handler((call, status) -> Wire.response("spare secret"))));

        rig.start(side, chain(redact, inner)).call(kind).expectOk("spare ***");
    }

    @EveryCombination
    void anInnerFunctionsOwnAnswerIsRedacted(Side side, Kind kind) {
        rig.start(side, chain(redact, createInterceptor((call, next) -> next.respond(Wire.response("my secret")))))
                .call(kind)
                .expectOk("my ***");
    }

    @EveryCombination
    void aResponseWhoseFilterIsBrokenIsWithheld(Side side, Kind kind, boolean wrongType) {
        SentCall reply = rig.start(
                        side,
                        chain(
                                createErrorHandlerInterceptor(),
                                createInterceptor((call, next) -> next.onResponse(response ->
                                                wrongType ? "text" : Faults.raise(new AssertionError("broken")))
                                        .proceed())))
                .call(kind);

        assertThat(reply.expect(INTERNAL, "Internal error").messages()).isEmpty();
        logs.await(wrongType ? "but was java.lang.String" : "broken");
    }
}
