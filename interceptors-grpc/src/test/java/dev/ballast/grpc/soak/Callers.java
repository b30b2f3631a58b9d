package dev.ballast.grpc.soak;

import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.IOException;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/** Keeps a fixed number of calls of every kind in flight, and cancels some, gives some a deadline drops connections and shuts channels down. */
final class Callers {
    private static final Set<Status.Code> POSSIBLE =
            Set.of(OK, CANCELLED, DEADLINE_EXCEEDED, UNAVAILABLE, RESOURCE_EXHAUSTED, INTERNAL, NOT_FOUND);
    private static final int CALLS_PER_DROP = 1000;
    private static final int CALLS_PER_SHUTDOWN = 2000;
    private static final int CACHED_REQUESTS = 50;

    private final Random random = new Random(1);
    private final Ledger ledger;
    private final Connections connections;
    private final ScheduledExecutorService timer;
    private final int inFlight;
    private final Semaphore free;
    private long started;

    Callers(Ledger ledger, Connections connections, ScheduledExecutorService timer, int inFlight) {
        this.ledger = ledger;
        this.connections = connections;
        this.timer = timer;
        this.inFlight = inFlight;
        this.free = new Semaphore(inFlight);
    }

    /** Returns when each of the calls has its outcome. */
    void make(int calls) throws InterruptedException {
        for (int i = 0; i < calls; i++) {
            assertThat(free.tryAcquire(1, TimeUnit.MINUTES)).as("a call ends").isTrue();
            if (++started % CALLS_PER_DROP == CALLS_PER_DROP / 2 && connections.dropAny(random)) {
                ledger.count("dropped connections");
            }
            if (started % CALLS_PER_SHUTDOWN == CALLS_PER_SHUTDOWN / 3) {
                connections.replaceAny(random, ledger.total("channel shutdowns") % 4 == 3);
                ledger.count("channel shutdowns");
            }
            start();
        }
        assertThat(free.tryAcquire(inFlight, 1, TimeUnit.MINUTES))
                .as("every call ends")
                .isTrue();
        free.release(inFlight);
        connections.awaitDrained();
    }

    private void start() {
        int kind = random.nextInt(14);
        MethodDescriptor<Request, Response> method = switch (kind) {
            case 0, 1, 2, 3 -> List.of(Kind.values()).get(kind).method();
            case 4, 5, 6 -> FaultyService.HASTY;
            case 7, 8 -> FaultyService.CACHED;
            case 9 -> FaultyService.MUTATION;
            case 10 -> FaultyService.PROXIED;
            default -> Kind.UNARY.method();
        };
        String text = Long.toString(method == FaultyService.CACHED ? random.nextInt(CACHED_REQUESTS) : started);
        CallOptions options = random.nextInt(10) == 0
                ? CallOptions.DEFAULT.withDeadlineAfter(random.nextInt(20_000), TimeUnit.MICROSECONDS)
                : CallOptions.DEFAULT;
        ClientCall<Request, Response> call = connections.any(random).newCall(method, options);
        call.start(expecting(text), new Metadata());
        call.request(2);
        call.sendMessage(Wire.request(text));
        call.halfClose();
        if (random.nextInt(10) == 0) {
            Future<?> unused =
                    timer.schedule(() -> call.cancel("by chance", null), random.nextInt(10_000), TimeUnit.MICROSECONDS);
        }
    }

    private ClientCall.Listener<Response> expecting(String text) {
        return new ClientCall.Listener<>() {
            private final AtomicBoolean closed = new AtomicBoolean();
            private int responses;

            @Override
            public void onMessage(Response response) {
                responses++;
                ledger.require(!closed.get(), "a message after the close");
                ledger.require(response.getText().equals(text), "another call's response");
            }

            @Override
            public void onClose(Status status, Metadata trailers) {
                boolean connectionLost = status.getCause() instanceof IOException;
                ledger.require(
                        connectionLost || POSSIBLE.contains(status.getCode()),
                        "a status that nothing caused: " + status);
                ledger.require(status.isOk() ? responses == 1 : responses <= 1, "the wrong number of responses");
                ledger.count(status.getCode().name());
                ledger.count("outcomes");
                if (closed.getAndSet(true)) {
                    ledger.require(false, "two outcomes");
                } else {
                    free.release();
                }
            }
        };
    }
}
