package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.protobuf.services.HealthStatusManager;
import io.grpc.reflection.v1.ServerReflectionGrpc;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Chains as a whole: order, sharing and the services they leave alone. */
public abstract class CompositionScenarios extends Scenarios {
    protected CompositionScenarios(Transport transport) {
        super(transport);
    }

    private static RpcInterceptor oneRetry() {
        return createRetryInterceptor(r -> Chains.quickly(r).maxRetries(1));
    }

    @EveryCombination
    void theDefaultChainPassesMessagesHeadersAndTrailers(Side side, Kind kind, boolean guardingStreams) {
        service.script(run -> {
            run.call()
                    .sendHeaders(Wire.metadata(
                            Wire.NOTE, "header for " + run.headers().get(Wire.NOTE)));
            run.call().sendMessage(response(run.texts().get(0)));
            run.call().close(Status.OK, Wire.metadata(Wire.NOTE, "trailer"));
        });
        RpcInterceptor chain =
                guardingStreams ? createDefaultInterceptors(Chains::guardingStreams) : createDefaultInterceptors();

        SentCall reply =
                rig.start(side, chain).withHeader(Wire.NOTE, "ann").call(kind).expectOk("hi");

        assertThat(reply.headers()).map(headers -> headers.get(Wire.NOTE)).containsExactly("header for ann");
        assertThat(reply.trailers().getAll(Wire.NOTE)).containsExactly("trailer");
        assertThat(logs.aboveDebug()).isEmpty();
    }

    @EveryCombination
    void chainRunsItsPartsInReadingOrder(Side side, boolean retryOutside) {
        service.script(failing(UNAVAILABLE));
        RpcInterceptor breaker = createCircuitBreakerInterceptor(c -> c.threshold(1));

        SentCall reply = rig.start(side, retryOutside ? chain(oneRetry(), breaker) : chain(breaker, oneRetry()))
                .call();

        reply.expectMentioning(UNAVAILABLE, retryOutside ? "Circuit breaker is open" : Run.SCRIPTED);
        assertThat(service.runs()).hasSize(retryOutside ? 1 : 2);
    }

    @EveryCombination
    void wrapAppliesTheChain(Side side) {
        service.script(failing(UNAVAILABLE), echo());
        RpcInterceptor retry = oneRetry();

        Caller caller = side == Side.SERVER
                ? rig.serve(List.of(retry.wrap(service))).connect()
                : rig.serve().connect().through(retry::wrap);

        caller.call().expectOk("hi");
    }

    @EveryCombination
    void oneInstanceAppliedByWrapAndInterceptRunsOnce(Side side) {
        service.script(failing(UNAVAILABLE));
        RpcInterceptor twice = chain(createLoggerInterceptor(), Chains.withOnePermit(o -> o.retry(Chains::quickly)));
        Caller caller = side == Side.SERVER
                ? rig.serve(List.of(twice.wrap(service.bindService())), twice).connect()
                : rig.serve().connect(twice).through(twice::wrap);

        caller.call().awaitEnd().expect(UNAVAILABLE, Run.SCRIPTED);

        logs.await("durationMs");
        assertThat(service.runs()).hasSize(4);
        assertThat(logs.lines())
                .filteredOn(line -> line.values().containsKey("durationMs"))
                .hasSize(1);
    }

    @Test
    @Tag(Needs.RULES)
    void aHandlersOwnCallThroughTheSameInstanceIsGuardedAgain() {
        RpcInterceptor shared = createDefaultInterceptors();
        Caller caller = rig.serve(shared).connect(shared);
        Caller unguarded = rig.serve(shared).connect();
        CompletableFuture<List<SentCall>> nested = new CompletableFuture<>();
        service.script(
                run -> nested.complete(
                        List.of(caller.call(Kind.UNARY, Wire.INVALID), unguarded.call(Kind.UNARY, Wire.INVALID))),
                echo());

        caller.call();

        service.run(0);
        nested.join().forEach(reply -> reply.expect(INVALID_ARGUMENT));
    }

    @Test
    void oneInstanceOnAServerAndAChannelSharesNoPermit() {
        RpcInterceptor shared = createBulkheadInterceptor(b -> b.capacity(1).queueSize(0));

        rig.serve(shared).connect(shared).call().expectOk("hi");
    }

    @Test
    void oneInstanceOnAServerAndAChannelSharesNoBreaker() {
        service.script(failing(INTERNAL), echo());
        RpcInterceptor shared = createCircuitBreakerInterceptor(c -> c.threshold(1));
        Caller guardedByServer = rig.start(Side.SERVER, shared);
        guardedByServer.call().expect(INTERNAL);

        rig.start(Side.CLIENT, shared).call().expectOk("hi");

        guardedByServer.call().expect(UNAVAILABLE);
    }

    @EveryCombination
    @Tag(Needs.NEW_GRPC)
    void healthAndReflectionAnswerWhileTheBulkheadIsFull(Side side) {
        service.script(holding());
        ServerServiceDefinition reflection = ServerServiceDefinition.builder(
                        ServerReflectionGrpc.getServiceDescriptor())
                .addMethod(ServerReflectionGrpc.getServerReflectionInfoMethod(), (call, headers) -> {
                    call.close(Status.OK, new Metadata());
                    return new ServerCall.Listener<>() {};
                })
                .build();
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(
                        o -> o.bulkhead(b -> b.capacity(1).queueSize(0).skipStreaming(false))),
                List.of(
                        service.bindService(),
                        new HealthStatusManager().getHealthService().bindService(),
                        reflection));
        caller.call().awaitArrival();
        caller.call().expect(RESOURCE_EXHAUSTED);

        caller.call(HealthGrpc.getCheckMethod(), HealthCheckRequest.getDefaultInstance())
                .expectOk("status: SERVING\n");
        caller.open(ServerReflectionGrpc.getServerReflectionInfoMethod())
                .reply()
                .expectOk();
    }
}
