package dev.ballast.grpc.races;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.reflect.Reflection;
import dev.ballast.core.Side;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.TestClock;
import dev.ballast.grpc.internal.adapter.Witness;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import io.micrometer.context.ContextRegistry;
import java.lang.reflect.InvocationTargetException;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Orders of events that are rare on a real network, brought about on purpose. */
class NarrowRacesTest extends Scenarios {
    NarrowRacesTest() {
        super(Direct.TRANSPORT);
    }

    @EveryCombination
    void anInterceptorMayAnswerWhileAnInnerOneIsStillUndecided(Side side) {
        CompletableFuture<Void> impatience = new CompletableFuture<>();
        CountDownLatch innerAsked = new CountDownLatch(1);
        RpcInterceptor outer = createInterceptor((call, next) -> {
            next.proceed();
            return impatience.thenCompose(now -> next.respond(Wire.response("outer")));
        });
        RpcInterceptor undecided = createInterceptor((call, next) -> {
            innerAsked.countDown();
            return new CompletableFuture<>();
        });
        SentCall reply = rig.start(side, chain(outer, undecided)).call();
        Eventually.until("the inner one is asked", () -> innerAsked.getCount() == 0);

        impatience.complete(null);
        reply.expectOk("outer");
    }

    @EveryCombination
    void anInterceptorsAnswerReplacesTheResponseOfAClientStream(Side side) {
        RpcInterceptor replacing = createInterceptor(
                (call, next) -> next.proceed().thenCompose(result -> next.respond(Wire.response("replaced"))));

        rig.start(side, replacing).call(Kind.CLIENT_STREAM).expectOk("replaced");
    }

    @Test
    void aWriterThatIsToldItIsReadyWhileItsCallStartsIsHeldBackAndLosesNothing() {
        Pump<Request> pump = new Pump<>(1000, Wire.request("x"));
        AtomicInteger mostAhead = new AtomicInteger();
        AtomicInteger passed = new AtomicInteger();
        Channel channel = rig.serve()
                .connect(
                        createDefaultInterceptors(),
                        before(
                                Step.SEND,
                                () -> mostAhead.accumulateAndGet(pump.sent() - passed.incrementAndGet(), Math::max)))
                .channel();
        // On a connected channel, the first onReady comes inside start.
        ScenarioServiceGrpc.newBlockingStub(channel).unary(Wire.request("connect"));
        passed.set(0);

        ScenarioServiceGrpc.newStub(channel).clientStream(pump.writer());

        Eventually.until("all is written", () -> pump.sent() == 1000);
        assertThat(service.run(1).requests()).hasSize(1000);
        assertThat(mostAhead).as("writes waiting in the chain").hasValueLessThanOrEqualTo(1);
    }

    @Test
    void anAttemptThatFailsAsItStartsDoesNotTakeTheDemandOfTheNext() {
        service.script(Handler.holding());
        VirtualTime time = new VirtualTime(1);
        RpcInterceptor retry = time.use(() -> createRetryInterceptor(r -> r.skipStreaming(false)));
        SentCall reply = rig.serve()
                .connect(retry, firstAttemptFailsInStart(() -> time.advance(ofSeconds(1))))
                .call(Kind.SERVER_STREAM);

        Run second = service.run(0);
        second.send("one");
        second.send("two");
        second.reply("three");
        reply.expectOk("one", "two", "three");
    }

    enum Step {
        START,
        SEND,
        HALF_CLOSE
    }

    /** Closing the rig checks that each attempt has had its onClose. */
    @EveryCombination
    void anAttemptThatTimesOutWhileItStartsGoesNoFurtherAndIsClosed(Step step, boolean streams) {
        service.script(run -> {
            IntStream.range(0, streams ? 5 : 0).forEach(i -> run.send("more"));
            run.reply("done");
        });
        VirtualTime time = new VirtualTime(1);
        AtomicBoolean armed = new AtomicBoolean();
        Caller caller = rig.serve()
                .connect(
                        time.use(() -> createTimeoutInterceptor(t -> t.skipStreaming(false))),
                        before(step, () -> time.advance(ofSeconds(armed.get() ? 60 : 0))));
        Kind kind = streams ? Kind.SERVER_STREAM : Kind.UNARY;
        // Only on a connected channel does the handler run inside the call.
        caller.call(kind).awaitEnd();
        armed.set(true);

        caller.call(kind).expect(DEADLINE_EXCEEDED);

        assertThat(service.runs()).hasSize(step == Step.HALF_CLOSE ? 2 : 1);
    }

    /** The chain reads the registered thread-locals as it takes the request, so an accessor can act in the middle of that. */
    @Test
    void aContextOfTheStartAloneThatIsClosedAsTheRequestArrivesCancelsNothing() {
        AtomicReference<Context.CancellableContext> ofTheStart = new AtomicReference<>();
        AtomicBoolean arriving = new AtomicBoolean();
        Witness outer = new Witness((method, argument, proceed) -> {
            if (method.equals("startCall")) {
                ofTheStart.set(Context.current().withCancellation());
                ofTheStart.get().run(proceed);
            } else {
                arriving.set(method.equals("onMessage"));
                proceed.run();
            }
        });
        Supplier<String> closing = () -> {
            if (arriving.getAndSet(false)) {
                ofTheStart.get().close();
            }
            return null;
        };
        RpcInterceptor answering =
                new TestClock().use(() -> createInterceptor((call, next) -> next.respond(Wire.response("done"))));
        ContextRegistry.getInstance().registerThreadLocalAccessor("closing", closing, value -> {}, () -> {});
        try {
            rig.serve(outer, answering).connect().call().expectOk("done");
        } finally {
            ContextRegistry.getInstance().removeThreadLocalAccessor("closing");
        }
    }

    /** Netty cancels a call's context on its event loop when the caller's deadline passes. */
    @Test
    void aHandlersCancelCallbackDoesNotRunOnTheThreadThatCancelsTheContext() {
        CompletableFuture<Context.CancellableContext> context = new CompletableFuture<>();
        AtomicReference<Thread> toldOn = new AtomicReference<>();
        service.script(run -> run.observer().setOnCancelHandler(() -> toldOn.set(Thread.currentThread())));
        SentCall reply = rig.serve(cancellable(context), createDefaultInterceptors())
                .connect()
                .call();
        service.run(0).awaitReturn();

        context.join().cancel(null);

        reply.expect(CANCELLED);
        Eventually.until("the handler is told", () -> toldOn.get() != null);
        assertThat(toldOn.get()).isNotSameAs(Thread.currentThread());
    }

    /** A shared thread passes the context's cancellation on, and the retry's task may be ahead of it. */
    @Test
    void aRetryThatIsAboutToStartRunsNoHandlerOnceTheContextIsCancelled() {
        service.script(Handler.failing(UNAVAILABLE));
        Queue<Runnable> sharedThread = new ArrayDeque<>();
        VirtualTime time = new VirtualTime(1, sharedThread::add);
        CompletableFuture<Context.CancellableContext> context = new CompletableFuture<>();
        SentCall reply = rig.serve(cancellable(context), time.use(() -> createRetryInterceptor()))
                .connect()
                .call();
        time.advance(ofSeconds(1));
        assertThat(sharedThread).as("the retry").hasSize(1);

        context.join().cancel(null);
        while (!sharedThread.isEmpty()) {
            sharedThread.remove().run();
        }

        assertThat(service.runs()).hasSize(1);
        reply.expect(CANCELLED);
    }

    /** Puts the call into a context that the test can cancel. */
    private static ServerInterceptor cancellable(CompletableFuture<Context.CancellableContext> context) {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                context.complete(Context.current().withCancellation());
                return Contexts.interceptCall(context.join(), call, headers, next);
            }
        };
    }

    @Test
    void anAccessorThatBlocksInAProceedOnAnotherThreadDoesNotHoldUpTheTransportsThread() {
        AtomicReference<Thread> proceeding = new AtomicReference<>();
        AtomicBoolean blocked = new AtomicBoolean();
        CompletableFuture<Void> released = new CompletableFuture<>();
        Supplier<String> blocking = () -> {
            if (proceeding.compareAndSet(Thread.currentThread(), null)) {
                blocked.set(true);
                released.join();
            }
            return null;
        };
        Caller caller = rig.start(Side.SERVER, createInterceptor((call, next) -> {
            var result = CompletableFuture.completedFuture(null)
                    .thenComposeAsync(
                            now -> {
                                proceeding.set(Thread.currentThread());
                                return next.proceed();
                            },
                            rig.pool());
            Eventually.until("the accessor blocks", blocked::get);
            return result;
        }));
        ContextRegistry.getInstance().registerThreadLocalAccessor("blocking", blocking, value -> {}, () -> {});
        try {
            CompletableFuture<SentCall> sent = CompletableFuture.supplyAsync(caller::call, rig.pool());

            Eventually.until("the transport's thread is free", sent::isDone);
            released.complete(null);
            sent.join().expectOk("hi");
        } finally {
            released.complete(null);
            ContextRegistry.getInstance().removeThreadLocalAccessor("blocking");
        }
    }

    @Test
    void anAdaptiveBreakerThatIsResetJustAsItStartsAProbeAdmitsTheCall() {
        TestClock clock = new TestClock();
        CircuitBreakerRegistry registry = CircuitBreakerRegistry.ofDefaults();
        Supplier<Caller> connect = () -> rig.start(
                Side.CLIENT,
                clock.use(() ->
                        createCircuitBreakerInterceptor(c -> c.adaptive(true).registry(registry))));
        connect.get().call().expectOk("hi");
        CircuitBreaker real = registry.getAllCircuitBreakers().iterator().next();
        registry.replace(real.getName(), resetBeforeHalfOpen(real));
        Caller caller = connect.get();
        caller.call().expectOk("hi");
        real.transitionToOpenState();
        clock.advance(ofSeconds(1));

        caller.call().expectOk("hi");

        assertThat(real.getState()).isEqualTo(CircuitBreaker.State.CLOSED);
    }

    /** As if another holder of the breaker had reset it between the chain's reading of the state and its transition. */
    private static CircuitBreaker resetBeforeHalfOpen(CircuitBreaker real) {
        return Reflection.newProxy(CircuitBreaker.class, (proxy, method, arguments) -> {
            if (method.getName().equals("transitionToHalfOpenState")) {
                real.reset();
            }
            try {
                return method.invoke(real, arguments);
            } catch (InvocationTargetException e) {
                throw e.getCause();
            }
        });
    }

    private static ClientInterceptor before(Step step, Runnable action) {
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
                    @Override
                    public void start(Listener<R> listener, Metadata headers) {
                        at(Step.START);
                        super.start(listener, headers);
                    }

                    @Override
                    public void sendMessage(Q message) {
                        at(Step.SEND);
                        super.sendMessage(message);
                    }

                    @Override
                    public void halfClose() {
                        at(Step.HALF_CLOSE);
                        super.halfClose();
                    }

                    private void at(Step reached) {
                        if (reached == step) {
                            action.run();
                        }
                    }
                };
            }
        };
    }

    /** {@code meanwhile} runs after the failure, and before the first attempt's start returns. */
    private static ClientInterceptor firstAttemptFailsInStart(Runnable meanwhile) {
        AtomicBoolean first = new AtomicBoolean(true);
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                if (!first.getAndSet(false)) {
                    return next.newCall(method, options);
                }
                return new ClientCall<>() {
                    @Override
                    public void start(Listener<R> listener, Metadata headers) {
                        listener.onClose(Status.UNAVAILABLE, new Metadata());
                        meanwhile.run();
                    }

                    @Override
                    public void request(int messages) {}

                    @Override
                    public void cancel(String message, Throwable cause) {}

                    @Override
                    public void halfClose() {}

                    @Override
                    public void sendMessage(Q message) {}
                };
            }
        };
    }
}
