package dev.ballast.grpc.scenario.harness;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.util.concurrent.ThreadFactoryBuilder;
import dev.ballast.core.Side;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.ClientInterceptor;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * One test's servers, channels, scripted service, logs and virtual time.
 *
 * <p>Closing it ends what is still open, and then asserts what holds for every call: the stub's listener was closed
 * once, each attempt's listener got one terminal callback, and nothing was written to a closed server call.
 */
public final class Rig implements AutoCloseable {
    /** How the threads of {@link #pool()} are named. */
    public static final String POOL_THREAD = "scenario-pool";

    private final Transport transport;
    private final ScriptedService service = new ScriptedService();
    private final Logs logs = new Logs();
    private final ExecutorService pool = Executors.newCachedThreadPool(new ThreadFactoryBuilder()
            .setDaemon(true)
            .setNameFormat(POOL_THREAD)
            .build());
    private final VirtualTime time = new VirtualTime(1, pool);
    private final ServerWatch watch = new ServerWatch();
    private final ClientWatch clientWatch = new ClientWatch();
    private final List<Transport.Endpoint> endpoints = new ArrayList<>();
    private final Queue<SentCall> replies = new ConcurrentLinkedQueue<>();

    public Rig(Transport transport) {
        this.transport = transport;
    }

    public ScriptedService service() {
        return service;
    }

    public Logs logs() {
        return logs;
    }

    public VirtualTime time() {
        return time;
    }

    /** Threads for a test's own use; also the shared pool of chains in virtual time. */
    public Executor pool() {
        return pool;
    }

    /** Serves the scripted services, with the chain on one side and nothing on the other. */
    public Caller start(Side side, RpcInterceptor chain) {
        return start(side, chain, List.of(service.bindService(), service.admin()));
    }

    /** The same, for other services. */
    public Caller start(Side side, RpcInterceptor chain, List<ServerServiceDefinition> services) {
        return side == Side.SERVER
                ? serve(services, chain).connect()
                : serve(services).connect(chain);
    }

    /** The same, with the chain built in virtual time. */
    public Caller startVirtual(Side side, Supplier<RpcInterceptor> chain) {
        return start(side, time.use(chain));
    }

    /** The same, with a tap inside the chain. */
    public Caller start(Side side, RpcInterceptor chain, Tap inner) {
        return side == Side.SERVER ? serve(chain, inner).connect() : serve().connect(chain, inner);
    }

    /** Serves the scripted {@code ScenarioService} and {@code AdminService}. */
    public Served serve(ServerInterceptor... outermostFirst) {
        return serve(List.of(service.bindService(), service.admin()), outermostFirst);
    }

    public Served serve(List<ServerServiceDefinition> services, ServerInterceptor... outermostFirst) {
        return serveOn(transport, services, outermostFirst);
    }

    /** Serves on another transport than this rig's. */
    public Served serveOn(
            Transport other, List<ServerServiceDefinition> services, ServerInterceptor... outermostFirst) {
        List<ServerInterceptor> interceptors = new ArrayList<>(List.of(outermostFirst));
        if (!interceptors.isEmpty()) {
            interceptors.add(0, watch);
        }
        Transport.Endpoint endpoint = other.serve(services, interceptors);
        endpoints.add(endpoint);
        return clientInterceptors -> new Caller(endpoint.connect(watched(clientInterceptors)), () -> {
            SentCall reply = new SentCall(interceptors.isEmpty() ? null : watch);
            replies.add(reply);
            return reply;
        });
    }

    private List<ClientInterceptor> watched(ClientInterceptor... outermostFirst) {
        return outermostFirst.length == 0
                ? List.of()
                : Stream.concat(Stream.of(outermostFirst), Stream.of(clientWatch))
                        .toList();
    }

    /** Waits for a virtual timer shorter than ten seconds, which sets a backoff apart from a timeout. */
    public Duration awaitBackoff() {
        Eventually.until("a backoff has begun", () -> !backoffs().isEmpty());
        return backoffs().get(0);
    }

    /** Waits for a backoff, lets it pass, and returns its length. */
    public Duration passBackoff() {
        Duration backoff = awaitBackoff();
        time.advance(backoff);
        return backoff;
    }

    public List<Duration> backoffs() {
        return time.pending().stream()
                .filter(remaining -> remaining.compareTo(Duration.ofSeconds(10)) < 0)
                .toList();
    }

    @Override
    public void close() {
        try {
            service.script(Handler.holding());
            service.runs().forEach(Run::unblock);
            replies.stream().filter(reply -> !reply.isDone()).forEach(SentCall::cancel);
            replies.forEach(SentCall::status);
            service.awaitTerminalCallbacks();
            clientWatch.awaitOneCloseEach();
        } finally {
            endpoints.forEach(Transport.Endpoint::close);
            pool.shutdown();
            logs.close();
        }
        assertThat(replies)
                .allSatisfy(reply -> assertThat(reply.recording.trailers)
                        .as("onClose callbacks")
                        .hasSize(1));
        watch.assertNoLateWrites();
    }

    /** A running server. */
    @FunctionalInterface
    public interface Served {
        Caller connect(ClientInterceptor... outermostFirst);
    }
}
