package dev.ballast.grpc.scenario.harness;

import static java.time.Duration.ofMillis;

import com.google.common.util.concurrent.MoreExecutors;
import dev.ballast.core.Side;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.internal.adapter.exchange.Deadlines;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptors;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.function.IntPredicate;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** An in-process server and its callers on one thread and in virtual time, with workers that take a fixed time. */
public final class VirtualService extends ScenarioServiceGrpc.ScenarioServiceImplBase implements AutoCloseable {
    /** The texts of a call that is never answered and needs no worker, and of one whose request comes late. */
    public static final String HANG = "hang";

    public static final String UPLOAD = "upload";

    /** The text of a call that the handler turns down at once. */
    public static final String INVALID = "invalid";

    public final VirtualTime time = new VirtualTime(1);
    public int workers = 4;
    public Duration work = Duration.ofMillis(20);

    /** The callers' deadline. A chain goes by it, but the transport ends no call when it passes. */
    public Duration deadline = Duration.ofSeconds(2);

    /** The share of the attempts that fail at once with UNAVAILABLE. */
    public double failing;

    /** Which further attempts do, by their count from 1. */
    public IntPredicate fails = attempt -> false;

    public Duration upload = Duration.ZERO;
    public int attempts;
    public int mostAtOnce;

    private final Deadline.Ticker ticker = new Deadline.Ticker() {
        @Override
        public long nanoTime() {
            return time.now();
        }
    };
    private final Queue<Runnable> waiting = new ArrayDeque<>();
    private final Queue<Runnable> executor = new ArrayDeque<>();
    private final Random random = new Random(1);
    private Transport.Endpoint endpoint;
    private Channel channel;
    private boolean oneThread;
    private int busy;

    /** Makes the server's executor one thread, which a handler keeps while it works. */
    public VirtualService onOneThread() {
        oneThread = true;
        return this;
    }

    public VirtualService start(Side side, Supplier<RpcInterceptor> factory) {
        RpcInterceptor chain = time.use(factory);
        // gRPC's own timers run in real time, so on a slow machine they would end calls whose deadline is still far.
        endpoint = GrpcJavaTransport.inProcess()
                .withServer(server -> ((InProcessServerBuilder) server)
                        .deadlineTicker(ticker)
                        .scheduledExecutorService(Deadlines.NO_TIMER)
                        .executor(oneThread ? executor::add : MoreExecutors.directExecutor()))
                .withChannel(builder -> ((InProcessChannelBuilder) builder)
                        .scheduledExecutorService(Deadlines.NO_TIMER)
                        .directExecutor())
                .serve(List.of(bindService()), side == Side.SERVER ? List.of(chain) : List.of());
        channel = endpoint.connect(side == Side.CLIENT ? List.of(chain) : List.of());
        return this;
    }

    /** Adds a client interceptor of its own, outside those so far. */
    public VirtualService behind(Supplier<RpcInterceptor> factory) {
        channel = ClientInterceptors.intercept(channel, time.use(factory));
        return this;
    }

    /** Starts calls of the idempotent method at an even pace, with these texts in turn, while the time passes. */
    public Results offer(int perSecond, double seconds, String... texts) {
        Results results = new Results();
        for (int i = 0; i < perSecond * seconds; i++) {
            String text = texts.length == 0 ? "" : texts[i % texts.length];
            later(
                    Duration.ofSeconds(i).dividedBy(perSecond),
                    () -> call(ScenarioServiceGrpc.getReadMethod(), text, results));
        }
        pass(seconds);
        return results;
    }

    /** Adds callers one by one, each of whom calls again 50 ms after each outcome. */
    public Results join(int callers, Duration apart) {
        Results results = new Results();
        results.then = () -> later(ofMillis(50), () -> call(ScenarioServiceGrpc.getReadMethod(), "", results));
        IntStream.range(0, callers).forEach(i -> later(apart.multipliedBy(i), results.then));
        return results;
    }

    /** Starts a call at each of some regular moments to come, without letting the time pass. */
    public void every(Duration apart, int calls, MethodDescriptor<Request, Response> method, String text) {
        IntStream.range(0, calls).forEach(i -> later(apart.multipliedBy(i), () -> call(method, text, new Results())));
    }

    private void later(Duration delay, Runnable task) {
        time.schedule(delay.toNanos(), Context.ROOT.wrap(task));
    }

    public Results once(MethodDescriptor<Request, Response> method, String text) {
        Results results = new Results();
        call(method, text, results);
        return results;
    }

    /** Starts calls at one instant. */
    public Results burst(MethodDescriptor<Request, Response> method, int calls) {
        Results results = new Results();
        IntStream.range(0, calls).forEach(i -> call(method, "", results));
        return results;
    }

    public void pass(double seconds) {
        long until = time.now() + (long) (seconds * 1e9);
        while (time.now() < until) {
            Runnable task = executor.poll();
            if (task == null) {
                time.advance(Duration.ofNanos(oneThread ? Math.min(500_000, until - time.now()) : until - time.now()));
            } else {
                task.run();
            }
        }
    }

    private void call(MethodDescriptor<Request, Response> method, String text, Results results) {
        long start = time.now();
        CallOptions options = deadline == null
                ? CallOptions.DEFAULT
                : CallOptions.DEFAULT.withDeadline(Deadline.after(deadline.toNanos(), TimeUnit.NANOSECONDS, ticker));
        ClientCall<Request, Response> call = channel.newCall(method, options);
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        results.all.add(new Result(text, status, trailers, Duration.ofNanos(time.now() - start)));
                        results.then.run();
                    }
                },
                Wire.metadata(Wire.NOTE, text));
        call.request(2);
        Runnable send = () -> {
            call.sendMessage(Wire.request(text));
            call.halfClose();
        };
        if (text.equals(UPLOAD)) {
            later(upload, send);
        } else {
            send.run();
        }
    }

    @Override
    public void unary(Request request, StreamObserver<Response> responses) {
        read(request, responses);
    }

    @Override
    public void read(Request request, StreamObserver<Response> responses) {
        attempts++;
        if (request.getText().equals(HANG)) {
            return;
        }
        Runnable answer = () -> {
            responses.onNext(Wire.response("done"));
            responses.onCompleted();
        };
        if (request.getText().equals(INVALID)) {
            responses.onError(Status.INVALID_ARGUMENT.asException());
        } else if (random.nextDouble() < failing || fails.test(attempts)) {
            responses.onError(Status.UNAVAILABLE.asException());
        } else if (oneThread) {
            time.advance(work);
            answer.run();
        } else {
            waiting.add(answer);
            mostAtOnce = Math.max(mostAtOnce, busy + waiting.size());
            startWork();
        }
    }

    private void startWork() {
        while (busy < workers && !waiting.isEmpty()) {
            busy++;
            Runnable answer = waiting.remove();
            time.schedule(work.toNanos(), () -> {
                busy--;
                startWork();
                answer.run();
            });
        }
    }

    @Override
    public void close() {
        if (endpoint != null) {
            endpoint.close();
        }
    }

    public record Result(String text, Status status, Metadata trailers, Duration latency) {}

    /** The calls that have ended so far. */
    public static final class Results {
        public final List<Result> all = Collections.synchronizedList(new ArrayList<>());

        private Runnable then = () -> {};

        public List<Result> ok() {
            return all.stream().filter(result -> result.status().isOk()).toList();
        }

        public List<Result> failed() {
            return all.stream().filter(result -> !result.status().isOk()).toList();
        }
    }
}
