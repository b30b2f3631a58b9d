package dev.ballast.grpc.internal.adapter;

import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.blocking;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerBuilder;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.netty.shaded.io.netty.channel.EventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.MultiThreadIoEventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.nio.NioIoHandler;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioServerSocketChannel;
import io.grpc.protobuf.services.HealthStatusManager;
import java.io.InputStream;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The chain beside settings that only grpc-java's own builders have. */
class GrpcJavaSettingsTest extends Scenarios {
    private static final GrpcJavaTransport NETTY = GrpcJavaTransport.netty();

    GrpcJavaSettingsTest() {
        super(NETTY);
    }

    private Rig.Served serve(Transport transport, ServerInterceptor... interceptors) {
        return rig.serveOn(
                transport,
                List.of(
                        service.bindService(),
                        new HealthStatusManager().getHealthService().bindService()),
                interceptors);
    }

    @Test
    void aSingleEventLoopThatRunsTheHandlersKeepsAnsweringWhileTheBulkheadIsFull() {
        EventLoopGroup loop = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        Transport oneLoop = NETTY.withServer(server -> ((NettyServerBuilder) server)
                .channelType(NioServerSocketChannel.class)
                .bossEventLoopGroup(loop)
                .workerEventLoopGroup(loop)
                .directExecutor());
        try (Rig own = new Rig(oneLoop)) {
            own.service().script(holding());
            Caller caller = own.start(
                    Side.SERVER,
                    createDefaultInterceptors(),
                    List.of(
                            own.service().bindService(),
                            new HealthStatusManager().getHealthService().bindService()));
            List<SentCall> admitted = Stream.generate(() -> caller.call().awaitArrival())
                    .limit(20)
                    .toList();

            caller.call().expect(RESOURCE_EXHAUSTED);
            caller.call(HealthGrpc.getCheckMethod(), HealthCheckRequest.getDefaultInstance())
                    .expectOk("status: SERVING\n");

            IntStream.range(0, 20).forEach(i -> own.service().run(i).reply("done"));
            admitted.forEach(reply -> reply.expectOk("done"));
        } finally {
            Eventually.until("the loop has stopped", loop.shutdownGracefully(0, 0, TimeUnit.SECONDS)::isDone);
        }
    }

    @Test
    void grpcJavasOwnRetryPolicyRetriesABulkheadRefusal() {
        List<String> previousAttempts = new CopyOnWriteArrayList<>();
        service.script(holding());
        Caller caller = serve(
                        retrying(RESOURCE_EXHAUSTED),
                        new Tap(headers -> previousAttempts.add(headers.get(Wire.PREVIOUS_ATTEMPTS))),
                        createDefaultInterceptors(
                                o -> o.bulkhead(b -> b.capacity(1).queueSize(0))))
                .connect();
        caller.call().awaitArrival();

        caller.call().expectMentioning(RESOURCE_EXHAUSTED, "Bulkhead capacity exceeded");

        assertThat(previousAttempts).containsExactly(null, null, "1", "2");
    }

    /** The call has an executor, as that of a blocking stub does, so the chain watches for the stream's end itself. */
    @Test
    void aStreamThatGrpcJavaRetriesKeepsItsPermit() {
        service.script(failing(UNAVAILABLE), holding(), echo());
        Caller caller = serve(retrying(UNAVAILABLE))
                .connect(createBulkheadInterceptor(
                        b -> b.capacity(1).queueSize(0).skipStreaming(false)));
        SentCall stream =
                caller.withOptions(options -> options.withExecutor(rig.pool())).call(Kind.SERVER_STREAM);
        Run retried = service.run(1);

        caller.call().expectMentioning(RESOURCE_EXHAUSTED, "Bulkhead capacity exceeded");

        retried.reply("done");
        stream.expectOk("done");
    }

    /** Netty, with grpc-java's own retry policy for one code. */
    private static GrpcJavaTransport retrying(Status.Code code) {
        Map<String, ?> policy = Map.of(
                "maxAttempts",
                3.0,
                "initialBackoff",
                "0.001s",
                "maxBackoff",
                "0.001s",
                "backoffMultiplier",
                1.0,
                "retryableStatusCodes",
                List.of(code.name()));
        Map<String, ?> config =
                Map.of("methodConfig", List.of(Map.of("name", List.of(Map.of()), "retryPolicy", policy)));
        return NETTY.withChannel(channel -> channel.defaultServiceConfig(config).enableRetry());
    }

    @Test
    void anOversizedResponseIsNotRetried() {
        Caller caller = rig.start(Side.CLIENT, createDefaultInterceptors(o -> o.retry(Chains::quickly)));

        caller.withOptions(options -> options.withMaxInboundMessageSize(10))
                .call("x".repeat(100))
                .expect(RESOURCE_EXHAUSTED);

        assertThat(service.runs()).hasSize(1);
    }

    @EveryCombination
    void anOversizedRequestIsNotRetried(boolean refusedByClient) {
        AtomicInteger attempts = new AtomicInteger();
        Caller caller = rig.start(
                Side.CLIENT,
                createDefaultInterceptors(o -> o.retry(Chains::quickly)),
                new Tap(headers -> attempts.incrementAndGet()));

        // grpc-java itself never ends a call whose oversized request waited for the connection.
        caller.call().expectOk("hi");
        attempts.set(0);

        SentCall reply = refusedByClient
                ? caller.withOptions(options -> options.withMaxOutboundMessageSize(10))
                        .call("x".repeat(100))
                : caller.call("x".repeat(Transport.MAX_MESSAGE_BYTES));

        assertThat(reply.status().isOk()).isFalse();
        assertThat(attempts).hasValue(1);
    }

    @Test
    void aServerDoesNotRetryAHandlerWhoseOwnCallMetAnOversizedMessage() {
        service.script(run -> run.fail(Status.RESOURCE_EXHAUSTED
                .withDescription("gRPC message exceeds maximum size 4194304: 5000000")
                .asRuntimeException()));

        rig.start(Side.SERVER, createDefaultInterceptors(o -> o.retry(Chains::quickly)))
                .call()
                .expect(RESOURCE_EXHAUSTED);

        assertThat(service.runs()).hasSize(1);
    }

    @Test
    void aChannelsOwnAuthorityChoosesItsBreaker() {
        service.script(failing(INTERNAL), echo());
        RpcInterceptor shared = createCircuitBreakerInterceptor(c -> c.threshold(1));
        Caller broken = rig.start(Side.CLIENT, shared);
        broken.call().expect(INTERNAL);

        rig.start(Side.CLIENT, shared).call().expectOk("hi");

        broken.call().expect(UNAVAILABLE);
    }

    @EveryCombination
    void aRetriedHandlerSeesTheTransportAndChoosesTheCompression(Side side) {
        service.script(failing(UNAVAILABLE), run -> {
            run.observer().setCompression("gzip");
            run.reply(run.call().getAttributes().get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR) + " "
                    + run.call().getAuthority());
        });
        Caller caller = rig.start(side, createDefaultInterceptors(o -> o.retry(Chains::quickly)));

        SentCall reply = caller.withOptions(options -> options.withCompression("gzip"))
                .call()
                .expect(OK);

        assertThat(reply.texts().get(0))
                .doesNotContain("null")
                .endsWith(caller.channel().authority());
        assertThat(reply.headers().get(0).get(Wire.key("grpc-encoding"))).isEqualTo("gzip");
        assertThat(service.run(1).headers().get(Wire.key("grpc-encoding"))).isEqualTo("gzip");
    }

    @EveryCombination
    void callCredentialsAreAskedOnceForEachAttempt(Stub stub) {
        AtomicInteger tokens = new AtomicInteger();
        CallCredentials credentials = new CallCredentials() {
            @Override
            public void applyRequestMetadata(RequestInfo info, Executor executor, MetadataApplier applier) {
                applier.apply(Wire.metadata(Wire.NOTE, "token-" + tokens.incrementAndGet()));
            }
        };
        service.script(failing(UNAVAILABLE), echo());

        rig.start(Side.CLIENT, createDefaultInterceptors(o -> o.retry(Chains::quickly)))
                .withOptions(options -> options.withCallCredentials(credentials))
                .call(stub)
                .expectOk("hi");

        assertThat(service.run(1).headers().getAll(Wire.NOTE)).containsExactly("token-2");
    }

    /** grpc-java closes a message's stream when {@code onMessage} returns. */
    @Test
    void aRawResponseThatArrivesWhileTheListenerIsInOnReadyIsStillReadable() {
        CompletableFuture<Void> admitted = new CompletableFuture<>();
        CompletableFuture<Void> inOnReady = new CompletableFuture<>();
        CompletableFuture<Void> closed = new CompletableFuture<>();
        CompletableFuture<Response> response = new CompletableFuture<>();
        MethodDescriptor.Marshaller<InputStream> raw = new MethodDescriptor.Marshaller<>() {
            @Override
            public InputStream stream(InputStream message) {
                return message;
            }

            @Override
            public InputStream parse(InputStream message) {
                return message;
            }
        };
        MethodDescriptor<Request, Response> bidi = Kind.BIDI.method();
        ClientCall<Request, InputStream> call = serve(NETTY)
                .connect(
                        createInterceptor((request, next) -> admitted.thenCompose(now -> next.proceed())),
                        withoutOnReady(() -> closed.complete(null)))
                .channel()
                .newCall(bidi.toBuilder(bidi.getRequestMarshaller(), raw).build(), CallOptions.DEFAULT);
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onReady() {
                        inOnReady.complete(null);
                        Eventually.until("the transport has closed the call", closed::isDone);
                    }

                    @Override
                    public void onMessage(InputStream message) {
                        response.completeAsync(() -> bidi.parseResponse(message), Runnable::run);
                    }
                },
                new Metadata());
        call.request(1);
        assertThat(call.isReady()).isFalse();
        admitted.complete(null);
        Eventually.until("the chain has called onReady", inOnReady::isDone);

        service.begun(0).reply("whole");

        assertThat(response).succeedsWithin(Duration.ofSeconds(30)).isEqualTo(Wire.response("whole"));
    }

    /** Drops the transport's {@code onReady}, so that the listener gets only the chain's, which has its own thread. */
    private static ClientInterceptor withoutOnReady(Runnable afterClose) {
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
                    @Override
                    public void start(Listener<R> listener, Metadata headers) {
                        super.start(
                                new SimpleForwardingClientCallListener<>(listener) {
                                    @Override
                                    public void onReady() {}

                                    @Override
                                    public void onClose(Status status, Metadata trailers) {
                                        super.onClose(status, trailers);
                                        afterClose.run();
                                    }
                                },
                                headers);
                    }
                };
            }
        };
    }

    @EveryCombination
    void aChannelThatIsShutDownEndsRunningAndWaitingCalls(Side side, Stub stub) {
        service.script(holding());
        Caller caller = rig.start(side, Chains.withOnePermit(o -> o.retry(Chains::quickly)));
        SentCall running = caller.call(stub).awaitArrival();
        Run run = service.run(0);
        SentCall waiting = caller.call(stub).awaitArrival();

        ((ManagedChannel) caller.channel()).shutdownNow();

        running.awaitEnd().expect(UNAVAILABLE);
        waiting.awaitEnd().expect(UNAVAILABLE);
        run.awaitCancel();
    }

    @EveryCombination
    void directExecutorsOnBothEndsCarryAQueuedAndRetriedCall(Stub stub) {
        service.script(holding(), failing(UNAVAILABLE), echo());
        Supplier<RpcInterceptor> chain =
                () -> Chains.withOnePermit(o -> o.retry(Chains::quickly).executor(Runnable::run));
        Transport direct = GrpcJavaTransport.inProcess()
                .withServer(ServerBuilder::directExecutor)
                .withChannel(ManagedChannelBuilder::directExecutor);
        Caller caller = serve(direct, chain.get()).connect(chain.get());
        SentCall first = caller.call().awaitArrival();
        SentCall second = caller.call(stub);

        service.run(0).reply("done");

        first.expectOk("done");
        second.expectOk("hi");
    }

    @Test
    void ballastsThreadsKeepNoJvmAlive() {
        service.script(failing(UNAVAILABLE), echo());
        rig.start(Side.SERVER, createDefaultInterceptors(o -> o.retry(Chains::quickly)))
                .call()
                .expectOk("hi");

        assertThat(Thread.getAllStackTraces().keySet())
                .filteredOn(thread -> thread.getName().startsWith("ballast"))
                .hasSizeGreaterThan(1)
                .allMatch(Thread::isDaemon);
    }

    @Test
    void aTimeoutAnswersWhileTheServersOnlyThreadIsBlocked() {
        ExecutorService oneThread = Executors.newSingleThreadExecutor();
        try (Rig own = new Rig(NETTY.withServer(server -> server.executor(oneThread)))) {
            own.service().script(blocking());
            SentCall reply = own.startVirtual(Side.SERVER, Interceptors::createDefaultInterceptors)
                    .call();
            Run run = own.service().run(0);

            own.time().advance(ofSeconds(30));

            reply.expect(DEADLINE_EXCEEDED, "Request timeout after 30000ms");
            Eventually.until("the Context is cancelled", run.context()::isCancelled);
        } finally {
            oneThread.shutdown();
        }
    }

    @Test
    void aServiceOfRawStreamsIsRetriedWithItsWholeRequest() {
        service.script(failing(UNAVAILABLE), echo());
        ServerServiceDefinition raw = ServerInterceptors.useInputStreamMessages(service.bindService());

        rig.start(Side.SERVER, createDefaultInterceptors(o -> o.retry(Chains::quickly)), List.of(raw))
                .call()
                .expectOk("hi");
    }

    @EveryCombination
    void aDeadlineWithAnotherTickerIsNoFault(Side side) {
        Deadline.Ticker stopped = new Deadline.Ticker() {
            @Override
            public long nanoTime() {
                return 0;
            }
        };
        Transport ticking = GrpcJavaTransport.inProcess()
                .withServer(server -> ((InProcessServerBuilder) server).deadlineTicker(stopped));
        RpcInterceptor chain = Chains.withOnePermit();
        Caller caller = side == Side.SERVER
                ? rig.serveOn(ticking, List.of(service.bindService()), chain)
                        .connect()
                        .withDeadline(Duration.ofHours(1))
                : rig.start(side, chain);
        Context inherited = side == Side.SERVER
                ? Context.ROOT
                : Context.ROOT.withDeadline(Deadline.after(1, TimeUnit.HOURS, stopped), Deadlines.NO_TIMER);

        inherited.run(() -> caller.call().expectOk("hi"));
        inherited.run(() -> caller.call().expectOk("hi"));

        assertThat(service.run(1).context().getDeadline().timeRemaining(TimeUnit.SECONDS))
                .isLessThanOrEqualTo(30);
    }
}
