package dev.ballast.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.TestClock;
import dev.ballast.grpc.options.DefaultChainOptions;
import io.grpc.CallOptions;
import io.grpc.Context;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.grpc.server.exception.GrpcExceptionHandlerInterceptor;

/** A handler's exception on its way out to interceptors that do more than pass their callbacks on. */
class FailureRelayTest {
    enum Style {
        PLAIN,
        HOPS_AND_WAITS,
        HOPS,
        KEEPS_THE_REQUEST,
        STARTS_LATE,
        LOSES_THE_EXCEPTION
    }

    private final ExecutorService pool = Executors.newSingleThreadExecutor();
    private final AtomicInteger runs = new AtomicInteger();
    private final Queue<Runnable> held = new ConcurrentLinkedQueue<>();
    private LiveChain chain = LiveChain.ofServer(DefaultChainOptions.builder()
            .adaptive(true)
            .bulkhead(b -> b.capacity(1).skipStreaming(false))
            .build());
    private Server server;
    private ManagedChannel channel;

    @AfterEach
    void stop() {
        channel.shutdownNow();
        server.shutdownNow();
        pool.shutdownNow();
    }

    /** The interceptors stand as Spring orders them. */
    private void start(ServerInterceptor applications, ServerServiceDefinition service) throws IOException {
        var handlers = new GrpcExceptionHandlerInterceptor(error -> null);
        serve(ServerInterceptors.interceptForward(
                service, new FailureRelay.Entry(true), handlers, applications, new ServerChain(chain, handlers)));
    }

    private void serve(ServerServiceDefinition intercepted) throws IOException {
        String name = InProcessServerBuilder.generateName();
        server = InProcessServerBuilder.forName(name)
                .addService(intercepted)
                .build()
                .start();
        channel = InProcessChannelBuilder.forName(name).build();
    }

    private ServerServiceDefinition users() {
        return new UserServiceGrpc.UserServiceImplBase() {
            @Override
            public void getUser(GetUserRequest request, StreamObserver<User> responses) {
                if (request.getId().equals("held")) {
                    held.add(() -> {
                        responses.onNext(User.getDefaultInstance());
                        responses.onCompleted();
                    });
                    return;
                }
                runs.incrementAndGet();
                throw new NoSuchElementException();
            }
        }.bindService();
    }

    private static void mapping(ServerCall<?, ?> call, Runnable callback) {
        try {
            callback.run();
        } catch (NoSuchElementException missing) {
            call.close(Status.NOT_FOUND, new Metadata());
        }
    }

    private ServerInterceptor interceptor(Style style) {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                if (style == Style.STARTS_LATE) {
                    call.request(2);
                }
                return new ForwardingServerCallListener<>() {
                    private ServerCall.Listener<Q> inner =
                            style == Style.STARTS_LATE ? new ServerCall.Listener<>() {} : next.startCall(call, headers);
                    private Q request;

                    @Override
                    protected ServerCall.Listener<Q> delegate() {
                        return inner;
                    }

                    @Override
                    public void onMessage(Q message) {
                        request = message;
                        if (style != Style.KEEPS_THE_REQUEST) {
                            inner.onMessage(message);
                        }
                    }

                    @Override
                    public void onHalfClose() {
                        Runnable mapped = () -> mapping(call, () -> {
                            if (style == Style.STARTS_LATE) {
                                inner = next.startCall(call, headers);
                            }
                            if (style == Style.STARTS_LATE || style == Style.KEEPS_THE_REQUEST) {
                                inner.onMessage(request);
                            }
                            inner.onHalfClose();
                        });
                        switch (style) {
                            case HOPS_AND_WAITS ->
                                CompletableFuture.runAsync(mapped, pool).join();
                            case HOPS -> pool.execute(mapped);
                            case LOSES_THE_EXCEPTION -> {
                                var unused = pool.submit(inner::onHalfClose);
                            }
                            default -> mapped.run();
                        }
                    }
                };
            }
        };
    }

    private void awaitBulkhead(String state) {
        await().pollInterval(Duration.ofMillis(2))
                .untilAsserted(() -> assertThat(chain.describe().toString()).containsPattern(state));
    }

    @ParameterizedTest
    @EnumSource
    void itArrivesWithAndWithoutAWaitAndTheHandlerRunsOnce(Style style) throws Exception {
        start(interceptor(style), users());
        var users = UserServiceGrpc.newFutureStub(channel);
        String expected = style == Style.LOSES_THE_EXCEPTION ? "INTERNAL: Internal error" : "NOT_FOUND";

        assertThatThrownBy(users.getUser(Shop.get("missing"))::get).cause().hasMessage(expected);
        awaitBulkhead("active=0");

        Future<User> first = users.getUser(Shop.get("held"));
        await().pollInterval(Duration.ofMillis(2)).until(() -> !held.isEmpty());
        Future<User> queued = users.getUser(Shop.get("missing"));
        awaitBulkhead("queued=1");
        held.remove().run();

        assertThat(first.get()).isEqualTo(User.getDefaultInstance());
        assertThatThrownBy(queued::get).cause().hasMessage(expected);
        assertThat(runs).hasValue(2);
        awaitBulkhead("active=0");
    }

    @Test
    void itArrivesThoughAnInterceptorsCallbackWaitsForTheThreadOfTheQueuedHandler() throws Exception {
        chain = LiveChain.ofServer(DefaultChainOptions.builder()
                .adaptive(true)
                .bulkhead(b -> b.capacity(1).executor(pool))
                .build());
        CompletableFuture<Boolean> threadWasFreed = new CompletableFuture<>();
        Runnable waitForTheHandlersThread = () -> {
            held.remove().run();
            await().pollInterval(Duration.ofMillis(2)).until(() -> runs.get() == 1);
            threadWasFreed
                    .completeAsync(() -> true, pool)
                    .completeOnTimeout(false, 10, TimeUnit.SECONDS)
                    .join();
        };
        start(
                new ServerInterceptor() {
                    @Override
                    public <Q, R> ServerCall.Listener<Q> interceptCall(
                            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                        boolean willQueue = !held.isEmpty();
                        return new SimpleForwardingServerCallListener<>(next.startCall(call, headers)) {
                            @Override
                            public void onHalfClose() {
                                mapping(call, super::onHalfClose);
                                if (willQueue && !threadWasFreed.isDone()) {
                                    waitForTheHandlersThread.run();
                                }
                            }
                        };
                    }
                },
                users());
        var users = UserServiceGrpc.newFutureStub(channel);
        Future<User> first = users.getUser(Shop.get("held"));
        await().pollInterval(Duration.ofMillis(2)).until(() -> !held.isEmpty());

        assertThatThrownBy(users.getUser(Shop.get("missing"))::get).cause().hasMessage("NOT_FOUND");

        assertThat(threadWasFreed).isCompletedWithValue(true);
        assertThat(first.get()).isEqualTo(User.getDefaultInstance());
    }

    @Test
    void anInterceptorMayRunTheHandlerAgain() throws IOException {
        start(
                new ServerInterceptor() {
                    @Override
                    public <Q, R> ServerCall.Listener<Q> interceptCall(
                            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                        return new SimpleForwardingServerCallListener<>(next.startCall(call, headers)) {
                            private Q request;

                            @Override
                            public void onMessage(Q message) {
                                request = message;
                                super.onMessage(message);
                            }

                            @Override
                            public void onHalfClose() {
                                try {
                                    super.onHalfClose();
                                } catch (NoSuchElementException first) {
                                    ServerCall.Listener<Q> again = next.startCall(call, headers);
                                    again.onMessage(request);
                                    mapping(call, again::onHalfClose);
                                }
                            }
                        };
                    }
                },
                users());

        assertThat(Shop.status(UserServiceGrpc.newBlockingStub(channel), "missing"))
                .isEqualTo("NOT_FOUND");
        assertThat(runs).hasValue(2);
        awaitBulkhead("active=0");
    }

    @Test
    void whatNobodyCatchesIsJudgedAsThrownAndShowsNoNestedStatus() throws IOException {
        Metadata trailers = new Metadata();
        trailers.put(ShopApplication.REASON, "deleted");
        var service = new UserServiceGrpc.UserServiceImplBase() {
            @Override
            public void getUser(GetUserRequest request, StreamObserver<User> responses) {
                StatusRuntimeException status =
                        Status.NOT_FOUND.withDescription("a secret").asRuntimeException(trailers);
                throw request.getId().equals("nested") ? new IllegalStateException(status) : status;
            }
        };
        serve(ServerInterceptors.interceptForward(service, new FailureRelay.Entry(true), new ServerChain(chain, null)));
        var users = UserServiceGrpc.newBlockingStub(channel);

        assertThat(Shop.status(users, "nested")).isEqualTo("INTERNAL: Internal error");
        assertThatThrownBy(() -> users.getUser(Shop.get("plain")))
                .satisfies(failure -> assertThat(
                                Status.trailersFromThrowable(failure).get(ShopApplication.REASON))
                        .isEqualTo("deleted"));
    }

    @Test
    void aTimeoutDuringTheRelayClosesTheTransportOnceAndNothingIsWrittenAfterIt() throws IOException {
        TestClock clock = new TestClock();
        chain = clock.use(() ->
                LiveChain.ofServer(DefaultChainOptions.builder().adaptive(true).build()));
        List<String> seen = new CopyOnWriteArrayList<>();
        var service = new UserServiceGrpc.UserServiceImplBase() {
            @Override
            public void getUser(GetUserRequest request, StreamObserver<User> responses) {
                responses.onNext(User.getDefaultInstance());
                throw new NoSuchElementException();
            }
        };
        serve(ServerInterceptors.interceptForward(
                service,
                recording("transport", seen, () -> {}),
                new FailureRelay.Entry(true),
                recording("interceptor", seen, () -> clock.advance(Duration.ofMinutes(1))),
                interceptor(Style.PLAIN),
                new ServerChain(chain, null)));

        assertThat(Shop.status(UserServiceGrpc.newBlockingStub(channel), "ada")).startsWith("DEADLINE_EXCEEDED");

        await().pollInterval(Duration.ofMillis(2))
                .untilAsserted(() -> assertThat(seen)
                        .containsExactly(
                                "interceptor headers", "transport DEADLINE_EXCEEDED", "interceptor NOT_FOUND"));
    }

    private static ServerInterceptor recording(String name, List<String> seen, Runnable whileSendingHeaders) {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return next.startCall(
                        new SimpleForwardingServerCall<>(call) {
                            @Override
                            public void sendHeaders(Metadata sent) {
                                seen.add(name + " headers");
                                whileSendingHeaders.run();
                                super.sendHeaders(sent);
                            }

                            @Override
                            public void close(Status status, Metadata trailers) {
                                seen.add(name + " " + status.getCode());
                                super.close(status, trailers);
                            }
                        },
                        headers);
            }
        };
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aStreamsExceptionArrivesFromItsStartOrFromAMessage(boolean atStart) throws Exception {
        var chat = UserServiceGrpc.getGetUserMethod().toBuilder()
                .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
                .build();
        CompletableFuture<Context> handlers = new CompletableFuture<>();
        ServerCallHandler<GetUserRequest, User> handler = (call, headers) -> {
            handlers.complete(Context.current());
            if (atStart) {
                throw new NoSuchElementException();
            }
            call.request(1);
            return new ServerCall.Listener<>() {
                @Override
                public void onMessage(GetUserRequest message) {
                    throw new NoSuchElementException();
                }
            };
        };
        start(
                new ServerInterceptor() {
                    @Override
                    public <Q, R> ServerCall.Listener<Q> interceptCall(
                            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                        AtomicReference<ServerCall.Listener<Q>> inner =
                                new AtomicReference<>(new ServerCall.Listener<>() {});
                        mapping(call, () -> inner.set(next.startCall(call, headers)));
                        return new SimpleForwardingServerCallListener<>(inner.get()) {
                            @Override
                            public void onMessage(Q message) {
                                mapping(call, () -> super.onMessage(message));
                            }
                        };
                    }
                },
                ServerServiceDefinition.builder(chat.getServiceName())
                        .addMethod(chat, handler)
                        .build());

        assertThatThrownBy(() -> ClientCalls.blockingUnaryCall(channel, chat, CallOptions.DEFAULT, Shop.get("ada")))
                .hasMessage("NOT_FOUND");

        awaitBulkhead("active=0");
        await().pollInterval(Duration.ofMillis(2)).until(handlers.get()::isCancelled);
    }
}
