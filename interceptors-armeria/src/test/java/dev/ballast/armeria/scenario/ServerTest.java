package dev.ballast.armeria.scenario;

import static dev.ballast.armeria.ArmeriaInterceptors.grpcServiceBuilder;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.blocking;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.request;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.client.ClientFactory;
import com.linecorp.armeria.client.grpc.GrpcClients;
import com.linecorp.armeria.common.SessionProtocol;
import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.ServiceRequestContext;
import com.linecorp.armeria.server.grpc.AsyncServerInterceptor;
import com.linecorp.armeria.server.grpc.GrpcService;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.SecurityLevel;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What a handler finds on an Armeria server, whichever way the chain was installed. */
class ServerTest extends ArmeriaScenarios {
    enum Setup {
        BLOCKING,
        EVENT_LOOP,
        PLAIN_BUILDER;

        GrpcServiceBuilder with(RpcInterceptor chain) {
            return this == PLAIN_BUILDER
                    ? GrpcService.builder().intercept(chain)
                    : grpcServiceBuilder(chain).useBlockingTaskExecutor(this == BLOCKING);
        }
    }

    private final List<ServiceRequestContext> seen = new CopyOnWriteArrayList<>();

    private Handler noting(Handler handler) {
        return run -> {
            seen.add(ServiceRequestContext.current());
            handler.handle(run);
        };
    }

    @EveryCombination
    void handlersRunOffTheEventLoopByDefault(Setup setup) {
        service.script(run ->
                run.reply("" + ServiceRequestContext.current().eventLoop().inEventLoop()));

        connect(serve(setup.with(createDefaultInterceptors()))).call().expectOk("" + (setup != Setup.BLOCKING));
    }

    @EveryCombination
    void theContextHasTheEarlierOfTheCallersDeadlineAndTheChains(Setup setup) {
        Caller caller = connect(serve(setup.with(createTimeoutInterceptor(t -> t.duration(Duration.ofHours(2))))));
        service.script(run ->
                run.reply("" + Math.round(Context.current().getDeadline().timeRemaining(TimeUnit.SECONDS) / 3600.0)));

        caller.call().expectOk("2");
        caller.withDeadline(Duration.ofHours(1)).call().expectOk("1");
        caller.withDeadline(Duration.ofHours(3)).call().expectOk("2");
        caller.withDeadline(Duration.ofHours(3)).call(Kind.BIDI).expectOk("3");
    }

    @EveryCombination
    void aCallerThatLeavesCancelsTheContext(Setup setup, Kind kind) {
        service.script(setup == Setup.BLOCKING ? blocking() : holding());
        SentCall reply = connect(serve(setup.with(createTimeoutInterceptor()))).call(kind);
        Run run = service.run(0);
        assertThat(run.context().isCancelled()).isFalse();

        reply.cancel();

        Eventually.until("the context is cancelled", run.context()::isCancelled);
        run.unblock();
        run.awaitCancel();
    }

    @EveryCombination
    void aHandlerKeepsItsContextUntilItReturnsThoughItHasAnswered(Setup setup) {
        CompletableFuture<Boolean> cancelled = new CompletableFuture<>();
        service.script(run -> {
            run.reply("done");
            cancelled.complete(Context.current().isCancelled());
        });

        connect(serve(setup.with(createDefaultInterceptors()))).call().expectOk("done");

        assertThat(cancelled.join()).isFalse();
        Eventually.until("the context is released", service.run(0).context()::isCancelled);
    }

    @EveryCombination
    void theRequestContextIsCurrentInQueuedAndRetriedHandlersAndInTheFallback(boolean blocking) {
        service.script(noting(holding()), noting(failing(UNAVAILABLE)));
        RpcInterceptor chain = createDefaultInterceptors(o -> o.bulkhead(b -> b.capacity(1))
                .retry(r -> Chains.quickly(r).maxRetries(1))
                .fallback(f -> f.handler((call, status) ->
                        response(ServiceRequestContext.current().id().text()))));
        Caller caller = rig.serveOn(
                        new MixedTransport(
                                Servers.armeria(grpc -> grpc.useBlockingTaskExecutor(blocking), http -> {}),
                                Clients.grpcJava()),
                        List.of(service.bindService()),
                        chain)
                .connect();
        caller.call();
        Run first = service.run(0);
        SentCall queued = caller.call().awaitArrival();

        first.reply("done");

        queued.expect(OK);
        assertThat(seen).hasSize(3);
        assertThat(seen.get(2)).isSameAs(seen.get(1)).isNotSameAs(seen.get(0));
        queued.expectOk(seen.get(1).id().text());
    }

    @Test
    void aQueuedHandlerThatStartsInsideAnotherRequestHasItsOwnContext() {
        service.script(noting(holding()), noting(echo()));
        RpcInterceptor chain = Chains.withOnePermit(o -> o.executor(Runnable::run));
        Caller caller = rig.serveOn(
                        new MixedTransport(MixedTransport.EVENT_LOOP, Clients.grpcJava()),
                        List.of(service.bindService()),
                        chain)
                .connect();
        caller.call();
        Run first = service.run(0).awaitReturn();
        SentCall queued = caller.call().awaitArrival();

        seen.get(0).eventLoop().execute(() -> first.reply("done"));

        queued.expectOk("hi");
        assertThat(seen.get(1)).isNotSameAs(seen.get(0));
    }

    @Test
    void aWriteOnTheEventLoopDoesNotOvertakeOneFromAnotherThread() {
        service.script(noting(holding()));
        SentCall reply = connect(serve(Setup.EVENT_LOOP.with(createDefaultInterceptors())))
                .call(Kind.SERVER_STREAM);
        Run run = service.run(0).awaitReturn();

        seen.get(0).eventLoop().execute(() -> {
            CompletableFuture.runAsync(() -> run.send("first"), rig.pool()).join();
            run.reply("second");
        });

        reply.expectOk("first", "second");
    }

    @Test
    void oneEventLoopAnswersProbesWhileTheBulkheadIsFull() {
        service.script(holding());
        RpcInterceptor chain =
                createDefaultInterceptors(o -> o.bulkhead(b -> b.capacity(1).queueSize(1)));
        Caller caller = connect(
                serve(Setup.EVENT_LOOP.with(chain).enableHealthCheckService(true), http -> http.workerGroup(1)));
        caller.call();
        service.run(0);
        List<SentCall> two = List.of(caller.call(), caller.call());

        Eventually.until("one is refused", () -> two.stream().anyMatch(SentCall::isDone));

        two.stream().filter(SentCall::isDone).forEach(reply -> reply.expect(RESOURCE_EXHAUSTED));
        caller.call(HealthGrpc.getCheckMethod(), HealthCheckRequest.getDefaultInstance())
                .expect(OK);
    }

    @EveryCombination
    void theCallHasItsPeerAndAuthority(boolean tls) {
        Server server = start(
                http -> http.port(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), SessionProtocol.HTTPS)
                        .tlsSelfSigned()
                        .service(grpcServiceBuilder(createDefaultInterceptors())
                                .addService(service)
                                .build()));
        int port = server.activeLocalPort(tls ? SessionProtocol.HTTPS : SessionProtocol.HTTP);

        try (ClientFactory trusting = ClientFactory.builder().tlsNoVerify().build()) {
            GrpcClients.builder((tls ? "https" : "http") + "://127.0.0.1:" + port)
                    .factory(trusting)
                    .writeTimeoutMillis(0)
                    .build(ScenarioServiceGrpc.ScenarioServiceBlockingStub.class)
                    .unary(request("hi"));
        }

        ServerCall<?, ?> call = service.run(0).call();
        Attributes peer = call.getAttributes();
        assertThat(peer.get(Grpc.TRANSPORT_ATTR_LOCAL_ADDR))
                .isEqualTo(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
        assertThat(peer.get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR))
                .isInstanceOf(InetSocketAddress.class)
                .isNotEqualTo(peer.get(Grpc.TRANSPORT_ATTR_LOCAL_ADDR));
        assertThat(peer.get(Grpc.TRANSPORT_ATTR_SSL_SESSION) != null).isEqualTo(tls);
        assertThat(call.getSecurityLevel()).isEqualTo(tls ? SecurityLevel.PRIVACY_AND_INTEGRITY : SecurityLevel.NONE);
        assertThat(call.getAuthority()).isEqualTo("127.0.0.1:" + port);
    }

    @EveryCombination
    void anAsynchronousInterceptorOutsideMayStartTheChainOnAnyThread(Setup setup) {
        service.script(noting(failing(UNAVAILABLE)), noting(echo()));
        RpcInterceptor chain = createDefaultInterceptors(o -> o.retry(Chains::quickly));

        connect(serve(setup.with(chain).intercept(new Deferring(rig.pool()))))
                .withDeadline(Duration.ofHours(1))
                .call()
                .expectOk("hi");

        assertThat(seen).hasSize(2);
        assertThat(service.run(1).call().getAuthority()).startsWith("127.0.0.1:");
    }

    @Test
    void anAsynchronousInterceptorInsideRunsForEachAttempt() {
        service.script(failing(UNAVAILABLE), echo());
        RpcInterceptor chain = createDefaultInterceptors(o -> o.retry(Chains::quickly));

        connect(serve(GrpcService.builder().intercept(new Deferring(rig.pool()), chain)))
                .call()
                .expectOk("hi");
    }

    @Test
    void anInProcessCallFromAHandlerIsNotTakenForArmerias() throws IOException {
        String name = InProcessServerBuilder.generateName();
        io.grpc.Server inner = InProcessServerBuilder.forName(name)
                .directExecutor()
                .addService(service)
                .intercept(createTimeoutInterceptor())
                .build()
                .start();
        ManagedChannel channel =
                InProcessChannelBuilder.forName(name).directExecutor().build();
        service.script(
                run -> {
                    ScenarioServiceGrpc.newBlockingStub(channel).unary(request("inner"));
                    run.reply("" + ServiceRequestContext.current().requestTimeoutMillis());
                },
                noting(echo()));
        try {
            int port = serve(
                    GrpcService.builder().useBlockingTaskExecutor(true).useClientTimeoutHeader(false),
                    http -> http.requestTimeoutMillis(100_000));

            connect(port).call().expectOk("100000");

            assertThat(seen).as("the inner handler ran on the request's thread").hasSize(1);
        } finally {
            channel.shutdownNow();
            inner.shutdownNow();
        }
    }

    private record Deferring(Executor executor) implements AsyncServerInterceptor {
        @Override
        public <Q, R> CompletableFuture<ServerCall.Listener<Q>> asyncInterceptCall(
                ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
            return CompletableFuture.supplyAsync(() -> next.startCall(call, headers), executor);
        }
    }

    @Test
    void verboseResponsesSendNoHiddenException() {
        service.script(Handler.throwing(new IllegalStateException("a secret")));
        int port = serve(
                GrpcService.builder().intercept(Interceptors.createErrorHandlerInterceptor()),
                http -> http.verboseResponses(true));

        assertThat(Framed.call(port, Framed.json(Kind.UNARY.method()), "{}")
                        .trailers()
                        .names())
                .map(Object::toString)
                .contains("grpc-status")
                .noneMatch(name -> name.contains("throwable"));
    }

    @Test
    void aLongStreamWithManualFlowControlDoesNotNestItsContexts() {
        int messages = 6_000;
        ServerServiceDefinition counting = ServerServiceDefinition.builder(ScenarioServiceGrpc.SERVICE_NAME)
                .addMethod(Kind.CLIENT_STREAM.method(), (call, headers) -> {
                    Executor loop = Context.currentContextExecutor(
                            ServiceRequestContext.current().eventLoop());
                    call.request(1);
                    return new ServerCall.Listener<Request>() {
                        private int live;

                        @Override
                        public void onMessage(Request request) {
                            live += Context.current().isCancelled() ? 0 : 1;
                            loop.execute(() -> call.request(1));
                        }

                        @Override
                        public void onHalfClose() {
                            call.sendHeaders(new Metadata());
                            call.sendMessage(Wire.response("" + live));
                            call.close(Status.OK, new Metadata());
                        }
                    };
                })
                .build();
        OpenCall<Request> stream = rig.serveOn(
                        new MixedTransport(MixedTransport.EVENT_LOOP, Clients.grpcJava()),
                        List.of(counting),
                        Interceptors.createDefaultInterceptors())
                .connect()
                .open(Kind.CLIENT_STREAM);

        IntStream.range(0, messages).forEach(i -> stream.send(Wire.request("x")));

        stream.halfClose().expectOk("" + messages);
        assertThat(logs.grpcWarnings()).isEmpty();
    }
}
