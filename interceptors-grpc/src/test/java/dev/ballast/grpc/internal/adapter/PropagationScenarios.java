package dev.ballast.grpc.internal.adapter;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.slf4j.MDC;

/** The gRPC Context and the MDC follow a call from thread to thread. */
public abstract class PropagationScenarios extends Scenarios {
    protected PropagationScenarios(Transport transport) {
        super(transport);
    }

    private static final Context.Key<String> USER = Context.key("user");

    /** What each attempt and the fallback saw. */
    private final List<String> seen = new CopyOnWriteArrayList<>();
    /** What was left on the executor's thread after each of the chain's tasks. */
    private final List<String> left = new CopyOnWriteArrayList<>();

    private static String threadContext() {
        return USER.get() + "/" + MDC.get("user");
    }

    private static <T> T as(String user, Supplier<T> work) {
        Context context = Context.current().withValue(USER, user);
        Context previous = context.attach();
        MDC.put("user", user);
        try {
            return work.get();
        } finally {
            MDC.remove("user");
            context.detach(previous);
        }
    }

    /** Sets both from a header, for the start and for the half-close in which a unary handler runs. */
    private static final ServerInterceptor AUTHENTICATES = new ServerInterceptor() {
        @Override
        public <Q, R> ServerCall.Listener<Q> interceptCall(
                ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
            String user = headers.get(Wire.NOTE);
            return new SimpleForwardingServerCallListener<>(as(user, () -> next.startCall(call, headers))) {
                @Override
                public void onHalfClose() {
                    as(user, () -> {
                        super.onHalfClose();
                        return null;
                    });
                }
            };
        }
    };

    private RpcInterceptor queueRetryAndFallBack() {
        return Chains.withOnePermit(o -> o.executor(task -> rig.pool().execute(() -> {
                    task.run();
                    left.add(threadContext());
                }))
                .retry(r -> Chains.quickly(r).maxRetries(1))
                .fallback(f -> f.handler((call, status) -> response(threadContext()))));
    }

    private void assertThatNothingWasLeftBehind() {
        Eventually.asserted(() -> assertThat(left).hasSizeGreaterThanOrEqualTo(2));
        assertThat(left).containsOnly("null/null");
        assertThat(threadContext()).isEqualTo("null/null");
    }

    @Test
    void onAServerThroughQueueBackoffAndFallback() {
        service.script(holding());
        Caller caller = rig.serve(AUTHENTICATES, queueRetryAndFallBack()).connect();
        caller.withHeader(Wire.NOTE, "ann").call().awaitArrival();
        SentCall bob = caller.withHeader(Wire.NOTE, "bob").call().awaitArrival();

        service.run(0).reply("done");
        service.run(1).fail(UNAVAILABLE);
        service.run(2).fail(UNAVAILABLE);

        bob.expectOk("bob/bob");
        assertThat(service.runs())
                .map(run -> USER.get(run.context()) + "/" + run.mdc().get("user"))
                .containsExactly("ann/ann", "bob/bob", "bob/bob");
        assertThatNothingWasLeftBehind();
    }

    @EveryCombination
    void onAClientThroughQueueBackoffAndFallback(Stub stub) {
        service.script(holding(), failing(UNAVAILABLE));
        Caller caller = rig.start(Side.CLIENT, queueRetryAndFallBack(), new Tap(headers -> seen.add(threadContext())));
        as("ann", () -> caller.call(stub)).awaitArrival();
        SentCall bob = as("bob", () -> caller.call(stub)).awaitArrival();

        service.run(0).reply("done");

        bob.expectOk("bob/bob");
        assertThat(seen).containsExactly("ann/ann", "bob/bob", "bob/bob");
        assertThatNothingWasLeftBehind();
    }

    @Test
    void aCallWithoutAnMdcDoesNotInheritThatOfTheCallBeforeIt() {
        service.script(holding(), echo());
        Caller caller = rig.start(Side.CLIENT, Chains.withOnePermit(), new Tap(headers -> seen.add(threadContext())));
        as("ann", caller::call).awaitArrival();
        SentCall anonymous = caller.call().awaitArrival();

        service.run(0).reply("done");

        anonymous.expectOk("hi");
        assertThat(seen).containsExactly("ann/ann", "null/null");
    }

    @EveryCombination
    void theLogLineOfATimeoutHasTheCallsMdc(Side side) {
        service.script(holding());
        RpcInterceptor chain = rig.time().use(Interceptors::createDefaultInterceptors);
        if (side == Side.SERVER) {
            rig.serve(AUTHENTICATES, chain)
                    .connect()
                    .withHeader(Wire.NOTE, "ann")
                    .call();
        } else {
            as("ann", rig.start(side, chain)::call);
        }
        service.run(0);

        rig.time().advance(ofSeconds(30));

        assertThat(logs.await("DEADLINE_EXCEEDED").mdc()).containsEntry("user", "ann");
    }

    @Test
    void aClientsCallbacksRunOnTheCallsExecutor() {
        service.script(failing(UNAVAILABLE));
        Caller caller = rig.start(
                Side.CLIENT,
                createDefaultInterceptors(o -> o.retry(Chains::quickly)
                        .fallback(f -> f.asyncHandler(
                                (call, status) -> CompletableFuture.supplyAsync(() -> response("spare"))))));
        ClientCall<Request, Response> call =
                caller.channel().newCall(getUnaryMethod(), CallOptions.DEFAULT.withExecutor(rig.pool()));

        ClientCalls.asyncUnaryCall(call, request("hi"), new StreamObserver<>() {
            @Override
            public void onNext(Response response) {
                seen.add(Thread.currentThread().getName());
            }

            @Override
            public void onError(Throwable error) {
                seen.add(error.toString());
            }

            @Override
            public void onCompleted() {
                seen.add(Thread.currentThread().getName());
            }
        });

        Eventually.asserted(() -> assertThat(seen).containsExactly(Rig.POOL_THREAD, Rig.POOL_THREAD));
    }
}
