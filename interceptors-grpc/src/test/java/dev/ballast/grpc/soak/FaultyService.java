package dev.ballast.grpc.soak;

import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.BindableService;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import java.util.Random;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/** Answers, fails, throws, blocks or hangs, by chance. Every response repeats its request's text. */
final class FaultyService implements BindableService {
    /** Has a timeout short enough to pass, so its handlers may hang. */
    static final MethodDescriptor<Request, Response> HASTY = ScenarioServiceGrpc.getOtherMethod();

    static final MethodDescriptor<Request, Response> CACHED = ScenarioServiceGrpc.getReadMethod();
    static final MethodDescriptor<Request, Response> MUTATION = ScenarioServiceGrpc.getPutMethod();

    /** Served by a proxy, in front of {@link #upstream()}. */
    static final MethodDescriptor<Request, Response> PROXIED = AdminServiceGrpc.getResetMethod();

    private final Ledger ledger;
    private final int capacity;
    private final ScheduledExecutorService timer;
    private final AtomicInteger inside = new AtomicInteger();

    FaultyService(Ledger ledger, int capacity, ScheduledExecutorService timer) {
        this.ledger = ledger;
        this.capacity = capacity;
        this.timer = timer;
    }

    @Override
    public ServerServiceDefinition bindService() {
        ServerServiceDefinition.Builder service = ServerServiceDefinition.builder(ScenarioServiceGrpc.SERVICE_NAME);
        Stream.of(Kind.values()).forEach(kind -> service.addMethod(kind.method(), this::startCall));
        Stream.of(HASTY, CACHED, MUTATION).forEach(method -> service.addMethod(method, this::startCall));
        return service.build();
    }

    /** It has no chain, so it must answer well. */
    ServerServiceDefinition upstream() {
        return Wire.serving(PROXIED, request -> {
            ledger.count("proxied calls");
            return Wire.response(request.getText());
        });
    }

    private ServerCall.Listener<Request> startCall(ServerCall<Request, Response> call, Metadata headers) {
        ledger.count("attempts");
        call.request(2);
        return new ServerCall.Listener<>() {
            private final AtomicBoolean terminated = new AtomicBoolean();
            private String text;

            @Override
            public void onMessage(Request request) {
                text = request.getText();
            }

            @Override
            public void onHalfClose() {
                ledger.require(!terminated.get(), "a callback after the terminal one");
                ledger.require(inside.incrementAndGet() <= capacity, "more handlers than the capacity");
                try {
                    handle(call, text);
                } finally {
                    inside.decrementAndGet();
                }
            }

            @Override
            public void onCancel() {
                onComplete();
            }

            @Override
            public void onComplete() {
                ledger.require(!terminated.getAndSet(true), "two terminal callbacks");
                ledger.count("terminal callbacks");
            }
        };
    }

    private void handle(ServerCall<Request, Response> call, String text) {
        Random random = ThreadLocalRandom.current();
        int percent = random.nextInt(100);
        if (percent < 3) {
            throw new IllegalStateException("a handler's fault");
        } else if (percent < 9) {
            call.close(Status.UNAVAILABLE, new Metadata());
        } else if (percent < 12) {
            call.close(Status.NOT_FOUND, new Metadata());
            call.close(Status.ABORTED, new Metadata());
        } else if (percent < 22
                && call.getMethodDescriptor().getFullMethodName().equals(HASTY.getFullMethodName())) {
            ledger.count("hung handlers");
        } else if (percent < 40) {
            LockSupport.parkNanos(random.nextInt(2_000_000));
            answer(call, text);
        } else if (percent < 70) {
            Future<?> unused = timer.schedule(() -> answer(call, text), random.nextInt(2000), TimeUnit.MICROSECONDS);
        } else {
            answer(call, text);
        }
    }

    private static void answer(ServerCall<Request, Response> call, String text) {
        call.sendHeaders(new Metadata());
        call.sendMessage(Wire.response(text));
        call.close(Status.OK, new Metadata());
    }
}
