package dev.ballast.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.races.Direct;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Context;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * The transport's {@code onCancel} arrives while another thread is still carrying the cancellation through the stages.
 * No user code runs in that window, so a stage of the test's own holds it open.
 */
class CancellationOvertakenTest extends Scenarios {
    private final List<String> callbacks = new ArrayList<>();
    private ServerCall<Request, Response> handlersCall;
    private Context handlersContext;
    private Runnable passCancellationOn;

    CancellationOvertakenTest() {
        super(Direct.TRANSPORT);
    }

    @Test
    void aHandlerThatAsksForItsRequestAfterOnCancelGetsNoFurtherCallback() {
        startAndCancel();

        handlersCall.request(1);
        passCancellationOn.run();

        assertThat(callbacks).containsExactly("onCancel");
    }

    @Test
    void theHandlersContextIsCancelledWithACause() {
        startAndCancel();

        passCancellationOn.run();

        assertThat(handlersContext.cancellationCause()).isNotNull();
    }

    private void startAndCancel() {
        ServerServiceDefinition lazy = ServerServiceDefinition.builder(ScenarioServiceGrpc.SERVICE_NAME)
                .addMethod(Kind.UNARY.method(), (call, headers) -> startHandler(call))
                .build();
        RpcInterceptor chain = new Chain(List.of(new HoldsCancellation()), new VirtualTime(1));

        rig.serve(List.of(lazy), chain).connect().call().cancel().awaitEnd();

        assertThat(callbacks).containsExactly("onCancel");
    }

    /** The handler does not ask for its request. */
    private ServerCall.Listener<Request> startHandler(ServerCall<Request, Response> call) {
        handlersCall = call;
        handlersContext = Context.current();
        return new ServerCall.Listener<>() {
            @Override
            public void onMessage(Request message) {
                callbacks.add("onMessage");
            }

            @Override
            public void onHalfClose() {
                callbacks.add("onHalfClose");
            }

            @Override
            public void onCancel() {
                callbacks.add("onCancel");
            }
        };
    }

    private final class HoldsCancellation implements Policy {
        @Override
        public void install(Plan plan) {
            plan.add((call, next, reply) -> {
                Call inner = new ChildCall(call, reply) {};
                call.await(cancellation -> passCancellationOn = () -> inner.cancel(cancellation));
                next.run(inner, reply);
            });
        }

        @Override
        public List<String> stages(String fullMethodName) {
            return List.of("holdsCancellation");
        }
    }
}
