package dev.ballast.grpc.internal.adapter.server;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.UNAUTHENTICATED;
import static io.grpc.Status.Code.UNKNOWN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Misbehaviour;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.List;
import org.junit.jupiter.api.Tag;

/** A server's inner interceptor, handler or caller misbehaves. */
public abstract class ServerFaultScenarios extends Misbehaviour {
    protected ServerFaultScenarios(Transport transport) {
        super(transport);
    }

    enum ServerCallback {
        START_CALL,
        ON_READY,
        ON_MESSAGE,
        ON_HALF_CLOSE
    }

    private void assertNoSecondCloseWasLogged() {
        assertThat(logs.text() + logs.grpcWarnings()).doesNotContain("already closed", "call is closed");
    }

    @EveryCombination
    void anInnerServerInterceptorThrows(ServerCallback callback, Kind kind) {
        service.script(holding());
        ServerInterceptor faulty = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                failIf(callback == ServerCallback.START_CALL);
                return new SimpleForwardingServerCallListener<>(next.startCall(call, headers)) {
                    @Override
                    public void onReady() {
                        failIf(callback == ServerCallback.ON_READY);
                        super.onReady();
                    }

                    @Override
                    public void onMessage(Q message) {
                        failIf(callback == ServerCallback.ON_MESSAGE);
                        super.onMessage(message);
                    }

                    @Override
                    public void onHalfClose() {
                        failIf(callback == ServerCallback.ON_HALF_CLOSE);
                        super.onHalfClose();
                    }
                };
            }
        };
        Caller caller = rig.serve(Chains.withOnePermit(), faulty).connect();

        caller.call(kind).awaitEnd().expect(INTERNAL, "Internal error");

        logs.await("password=hunter2");
        assertThatTheNextCallSucceeds(caller);
        assertNoSecondCloseWasLogged();
    }

    @EveryCombination
    void aStatusThrownFromStartCallKeepsItsTrailers(Kind kind) {
        Tap refuses = new Tap(headers -> Faults.raise(
                Status.UNAUTHENTICATED.withDescription("who?").asRuntimeException(Wire.metadata(Wire.NOTE, "kept"))));

        SentCall reply =
                rig.start(Side.SERVER, createDefaultInterceptors(), refuses).call(kind);

        assertThat(reply.expect(UNAUTHENTICATED, "who?").trailers().get(Wire.NOTE))
                .isEqualTo("kept");
    }

    @EveryCombination
    void anInnerInterceptorClosesTheCallInStartCall(Kind kind) {
        ServerInterceptor refuses = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                if (!armed.get()) {
                    return next.startCall(call, headers);
                }
                call.close(Status.UNAUTHENTICATED, new Metadata());
                return new ServerCall.Listener<>() {};
            }
        };
        Caller caller = rig.serve(Chains.withOnePermit(), refuses).connect();

        caller.call(kind).expect(UNAUTHENTICATED).expectTrailersOnly();

        assertThatTheNextCallSucceeds(caller);
    }

    @EveryCombination
    void theFirstStatusWinsWhenAHandlerThrowsAfterClosing(Kind kind, boolean succeeded) {
        service.script(run -> {
            (succeeded ? echo() : failing(NOT_FOUND)).handle(run);
            failIf(true);
        });
        Caller caller = rig.start(Side.SERVER, Chains.withOnePermit());

        caller.call(kind).awaitEnd().expect(succeeded ? OK : NOT_FOUND);

        logs.await("password=hunter2");
        assertThatTheNextCallSucceeds(caller);
        assertNoSecondCloseWasLogged();
    }

    @EveryCombination
    void theFirstStatusWinsWhenAHandlerClosesTwice(Kind kind) {
        service.script(run -> {
            run.call().close(Status.NOT_FOUND, new Metadata());
            run.call().close(Status.INTERNAL, new Metadata());
        });

        rig.start(Side.SERVER, createDefaultInterceptors())
                .call(kind)
                .awaitEnd()
                .expect(NOT_FOUND);

        assertNoSecondCloseWasLogged();
    }

    @EveryCombination
    void aHandlersTerminalCallbackThrows(Kind kind, boolean cancelled) {
        ServerInterceptor faulty = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return new SimpleForwardingServerCallListener<>(next.startCall(call, headers)) {
                    @Override
                    public void onCancel() {
                        super.onCancel();
                        failIf(true);
                    }

                    @Override
                    public void onComplete() {
                        super.onComplete();
                        failIf(true);
                    }
                };
            }
        };
        service.script(cancelled ? holding() : echo());
        Caller caller = rig.serve(Chains.withOnePermit(), faulty).connect();
        SentCall reply = caller.call(kind);
        service.run(0);

        (cancelled ? reply.cancel() : reply).expect(cancelled ? CANCELLED : OK);

        logs.await("password=hunter2");
        assertThatTheNextCallSucceeds(caller);
    }

    @EveryCombination
    void aUnaryHandlerThatGivesNoResponseOrTwoFailsTheCall(Side side, boolean two) {
        service.script(run -> {
            if (two) {
                run.send("one");
                run.send("two");
            }
            run.observer().onCompleted();
        });
        Caller caller = rig.start(side, Chains.withOnePermit());

        // grpc-java and Armeria each have their own code for this.
        assertThat(caller.call(Stub.BLOCKING).status().getCode()).isIn(INTERNAL, CANCELLED, UNKNOWN);

        assertThatTheNextCallSucceeds(caller);
    }

    @EveryCombination
    @Tag(Needs.NEW_GRPC)
    void aUnaryCallWithNoRequestOrTwoRunsNoHandlerAndLeavesTheBreakerClosed(boolean two) {
        Caller caller = rig.start(Side.SERVER, Chains.withOnePermit(o -> o.circuitBreaker(c -> c.threshold(1))));
        OpenCall<Request> call = caller.open(Wire.asStream(getUnaryMethod()));
        if (two) {
            call.send(request("one")).send(request("two"));
        }

        // grpc-java resets the stream at a second request, before any interceptor sees it.
        call.halfClose().awaitEnd().expect(two ? CANCELLED : INTERNAL);

        assertThat(service.runs()).isEmpty();
        assertThatTheNextCallSucceeds(caller);
    }

    @EveryCombination
    void bytesThatAreNoMessageReachNoHandlerAndLeaveTheBreakerClosed(Kind kind, boolean wrapped) {
        RpcInterceptor chain = Chains.withOnePermit(o -> o.circuitBreaker(c -> c.skipStreaming(false)));
        Caller caller = wrapped ? rig.serve(List.of(chain.wrap(service))).connect() : rig.start(Side.SERVER, chain);
        // grpc-java may still half-close a stream that it has failed, and a handler's answer to that breaks the
        // connection.
        service.script(holding());

        for (int i = 0; i < 20; i++) {
            assertThat(caller.call(Wire.asText(kind.method()), Wire.GARBAGE)
                            .status()
                            .getCode())
                    .isIn(INVALID_ARGUMENT, INTERNAL, UNKNOWN);
        }

        assertThat(service.runs()).flatMap(Run::requests).isEmpty();
        service.script(echo());
        caller.call(kind).expectOk("hi");
    }
}
