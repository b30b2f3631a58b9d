package dev.ballast.grpc.internal.adapter.client;

import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.OK;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Misbehaviour;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A client's inner interceptor, listener or application misbehaves. */
public abstract class ClientFaultScenarios extends Misbehaviour {
    protected ClientFaultScenarios(Transport transport) {
        super(transport);
    }

    enum ClientStep {
        NEW_CALL,
        START,
        REQUEST,
        SEND_MESSAGE,
        HALF_CLOSE
    }

    @EveryCombination
    void anInnerClientInterceptorThrows(ClientStep step, Stub stub) {
        service.script(holding());
        ClientInterceptor faulty = new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                failIf(step == ClientStep.NEW_CALL);
                return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
                    @Override
                    public void start(Listener<R> listener, Metadata headers) {
                        failIf(step == ClientStep.START);
                        super.start(listener, headers);
                    }

                    @Override
                    public void request(int messages) {
                        failIf(step == ClientStep.REQUEST);
                        super.request(messages);
                    }

                    @Override
                    public void sendMessage(Q message) {
                        failIf(step == ClientStep.SEND_MESSAGE);
                        super.sendMessage(message);
                    }

                    @Override
                    public void halfClose() {
                        failIf(step == ClientStep.HALF_CLOSE);
                        super.halfClose();
                    }
                };
            }
        };
        Caller caller = rig.serve().connect(Chains.withOnePermit(), faulty);

        caller.call(stub).expect(INTERNAL, "Internal error");

        logs.await("password=hunter2");
        assertThatTheNextCallSucceeds(caller);
    }

    @EveryCombination(except = {"CLIENT_STREAM", "BIDI"})
    void aCallersListenerThrowsFromOnMessage(Kind kind) {
        Caller caller = rig.start(Side.CLIENT, Chains.withOnePermit());
        List<Status.Code> closes = new CopyOnWriteArrayList<>();
        ClientCall<Request, Response> call = caller.channel().newCall(kind.method(), CallOptions.DEFAULT);
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onMessage(Response message) {
                        failIf(true);
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        closes.add(status.getCode());
                    }
                },
                new Metadata());
        call.request(2);
        call.sendMessage(request("hi"));
        call.halfClose();

        Eventually.until("the call has closed", () -> !closes.isEmpty());

        assertThatTheNextCallSucceeds(caller);
        assertThat(closes).singleElement().isNotEqualTo(OK);
    }

    @EveryCombination
    void aClientCallMayBeCancelledBeforeItStarts(Kind kind) {
        Caller caller = rig.start(Side.CLIENT, Chains.withOnePermit());

        caller.channel().newCall(kind.method(), CallOptions.DEFAULT).cancel("never mind", null);

        assertThatTheNextCallSucceeds(caller);
        assertThat(service.runs()).hasSize(1);
    }

    @EveryCombination
    void aClientCallMayBeCancelledBeforeItsRequest(Kind kind) {
        Caller caller = rig.start(Side.CLIENT, Chains.withOnePermit());

        caller.open(kind).reply().cancel().cancel().expect(CANCELLED);

        assertThatTheNextCallSucceeds(caller);
    }

    @EveryCombination
    void aClientCallUnderACancelledContextOrAPastDeadlineEndsAtOnce(Stub stub) throws Exception {
        Caller caller = rig.start(Side.CLIENT, Chains.withOnePermit());
        Context.CancellableContext cancelled = Context.current().withCancellation();
        cancelled.close();

        cancelled.call(() -> caller.call(stub)).expect(CANCELLED);
        caller.withDeadline(ofSeconds(-1)).call(stub).expect(DEADLINE_EXCEEDED);

        assertThatTheNextCallSucceeds(caller);
        assertThat(service.runs()).hasSize(1);
    }
}
