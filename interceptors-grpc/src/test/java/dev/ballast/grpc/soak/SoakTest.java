package dev.ballast.grpc.soak;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createProxy;
import static dev.ballast.grpc.scenario.harness.Chains.guardingStreams;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Priority;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.limits.Heap;
import dev.ballast.grpc.races.Gauges;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.micrometer.core.instrument.Counter;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Overload and faults over Netty, with a cache, the default chain and the adaptive stages on both ends. {@code ballast.soak.calls} sets the length. */
@Tag("slow")
class SoakTest {
    private static final int SHORT = 10_000;
    private static final int CALLS = Integer.getInteger("ballast.soak.calls", SHORT);
    private static final int ROUNDS = 5;
    private static final int CAPACITY = 10;
    private static final int IN_FLIGHT = 10 * CAPACITY;
    private static final String WORKER = "ballast-";

    private final Ledger ledger = new Ledger();
    private final Gauges gauges = new Gauges();
    private final ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
    private final ExecutorService serverThreads = Executors.newFixedThreadPool(2 * CAPACITY);
    private final ExecutorService clientThreads = Executors.newFixedThreadPool(2);

    @AfterEach
    void stopThreads() {
        List.of(timer, serverThreads, clientThreads).forEach(ExecutorService::shutdownNow);
    }

    @Test
    @Timeout(value = 2, unit = TimeUnit.HOURS)
    void everyCallGetsOneOutcomeAndNothingPilesUp() throws Exception {
        FaultyService service = new FaultyService(ledger, CAPACITY, timer);
        Transport.Endpoint upstream = GrpcJavaTransport.inProcess()
                .withServer(builder -> builder.executor(clientThreads))
                .withChannel(builder -> builder.executor(clientThreads))
                .serve(List.of(service.upstream()), List.of());
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .executor(serverThreads)
                .addService(service)
                .addService(createProxy(AdminServiceGrpc.getServiceDescriptor(), upstream.connect(List.of())))
                .intercept(chainOf(CAPACITY, CAPACITY, 5))
                .intercept(oneCloseEach())
                .build()
                .start();
        // The client queues a little and its breaker is slow to open, so that the overload reaches the server.
        try (Connections connections = new Connections(
                server.getListenSockets().get(0), clientThreads, chainOf(IN_FLIGHT - CAPACITY, CAPACITY, 50))) {
            soak(new Callers(ledger, connections, timer, IN_FLIGHT));
        } finally {
            server.shutdownNow();
            upstream.close();
        }
    }

    private void soak(Callers callers) throws InterruptedException {
        List<Long> heap = new ArrayList<>();
        List<Long> threads = new ArrayList<>();
        long start = System.nanoTime();
        for (int round = 1; round <= ROUNDS; round++) {
            callers.make(CALLS / ROUNDS);
            Eventually.asserted(this::assertIdle);
            assertThat(ledger.breaches()).isEmpty();
            heap.add(Heap.liveBytes());
            threads.add(threads(false));
            System.out.printf(
                    "%,d calls in %d s: %,d KiB live, %d threads and %d idle workers%n",
                    ledger.total("outcomes"),
                    ofNanos(System.nanoTime() - start).toSeconds(),
                    heap.get(round - 1) / 1024,
                    threads(false),
                    threads(true));
        }
        System.out.printf("Heap limit %d MiB; %s%n", Runtime.getRuntime().maxMemory() >> 20, ledger);

        assertThat(ledger.total("outcomes")).isEqualTo(CALLS - CALLS % ROUNDS);
        assertThat(List.of(
                        "OK",
                        "CANCELLED",
                        "DEADLINE_EXCEEDED",
                        "RESOURCE_EXHAUSTED",
                        "INTERNAL",
                        "dropped connections",
                        "channel shutdowns",
                        "proxied calls"))
                .allSatisfy(what -> assertThat(ledger.total(what)).as(what).isPositive());
        double hits = gauges.registry().get("ballast.cache.gets").tag("result", "hit").counters().stream()
                .mapToDouble(Counter::count)
                .sum();
        System.out.printf("%,.0f cache hits%n", hits);
        assertThat(hits).isPositive();
        assertThat(heap.get(ROUNDS - 1) - heap.get(1))
                .as("bytes of growth after the warm-up")
                .isLessThan(3_000_000);
        assertThat(threads.get(ROUNDS - 1)).as("threads").isLessThanOrEqualTo(threads.get(1) + 2);
        if (CALLS > SHORT) {
            // They stop after five idle seconds, which the short form does not wait for.
            Eventually.until("the shared pool's threads have stopped", () -> threads(true) == 0);
            System.out.println("The idle workers have stopped");
        }
    }

    private void assertIdle() {
        assertThat(gauges.permitsOut()).as("permits out").isZero();
        assertThat(gauges.waiters()).as("waiters").isZero();
        assertThat(ledger.total("terminal callbacks")).as("terminal callbacks").isEqualTo(ledger.total("attempts"));
    }

    private RpcInterceptor chainOf(int capacity, int queueSize, int threshold) {
        RpcInterceptor cache = createCacheInterceptor(c -> c.metrics(gauges.registry())
                .staleTime(ofMillis(20))
                .staleWhileRevalidate(ofMillis(10))
                .staleIfError(ofMillis(200))
                .sets(
                        FaultyService.MUTATION,
                        FaultyService.CACHED,
                        response -> Wire.request(response.getText()),
                        response -> response));
        return Interceptors.chain(
                cache,
                createDefaultInterceptors(o -> guardingStreams(o)
                        .metrics(gauges.registry())
                        .errorHandler(e -> e.logErrors(false))
                        .bulkhead(b -> b.capacity(capacity).queueSize(queueSize))
                        .circuitBreaker(c -> c.threshold(threshold).halfOpenAfter(ofMillis(5)))
                        .retry(Chains::quickly)
                        .onEvent(event -> ledger.count(
                                event.side() + " " + event.getClass().getSimpleName()))
                        .forMethods(
                                FaultyService.HASTY.getFullMethodName(),
                                m -> m.timeout(t -> t.duration(ofMillis(2L * capacity))))),
                adaptive(capacity - 2),
                Interceptors.createHedgeInterceptor(h -> h.methods("*")));
    }

    /** Inside the fixed stages, whose bounds the soak checks. */
    private RpcInterceptor adaptive(int most) {
        return createAdaptiveInterceptors(o -> o.errorHandler(false)
                .timeout(false)
                .validation(false)
                .serializer(false)
                .metrics(gauges.registry())
                .bulkhead(b -> b.capacity(most)
                        .priority(call -> call.method().endsWith("Unary") ? Priority.NORMAL : Priority.SHEDDABLE))
                .retry(r -> Chains.quickly(r).idempotentOnly(false))
                .onEvent(event -> ledger.count("adaptive " + event.getClass().getSimpleName())));
    }

    private ServerInterceptor oneCloseEach() {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                ledger.count("server calls");
                AtomicBoolean closed = new AtomicBoolean();
                return next.startCall(
                        new SimpleForwardingServerCall<>(call) {
                            @Override
                            public void close(Status status, Metadata trailers) {
                                ledger.require(!closed.getAndSet(true), "two closes of a server call");
                                super.close(status, trailers);
                            }
                        },
                        headers);
            }
        };
    }

    private static long threads(boolean workers) {
        return Thread.getAllStackTraces().keySet().stream()
                .filter(thread -> thread.getName().startsWith(WORKER) == workers)
                .count();
    }
}
