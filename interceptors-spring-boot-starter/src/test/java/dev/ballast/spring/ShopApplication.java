package dev.ballast.spring;

import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import io.grpc.BinaryLog;
import io.grpc.Channel;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.Deadline;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.ServerBuilder;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.grpc.server.autoconfigure.GrpcServerExecutorProvider;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Primary;
import org.springframework.core.Ordered;
import org.springframework.core.annotation.Order;
import org.springframework.grpc.client.GrpcChannelBuilderCustomizer;
import org.springframework.grpc.server.GlobalServerInterceptor;
import org.springframework.grpc.server.GrpcServerFactory;
import org.springframework.grpc.server.ServerBuilderCustomizer;
import org.springframework.grpc.server.exception.GrpcExceptionHandler;
import org.springframework.grpc.server.service.DefaultGrpcServiceConfigurer;
import org.springframework.grpc.server.service.GrpcServiceSpec;

/** An application that knows nothing of the starter, and uses each of Spring gRPC's places for an interceptor. */
@Configuration(proxyBeanMethods = false)
@EnableAutoConfiguration
class ShopApplication {
    /** Names the one guard that is to refuse a call, by its place. */
    static final Metadata.Key<String> GUARD = key("x-guard");

    static final Metadata.Key<String> AUTHORIZATION = key("authorization");
    static final Metadata.Key<String> REASON = key("reason");
    private static final Context.Key<String> TOKEN = Context.key("token");

    @Retention(RetentionPolicy.RUNTIME)
    @interface Guarded {}

    /** What one run of the handler saw. */
    record Run(String token, long secondsLeft, String thread) {}

    final List<Run> runs = new CopyOnWriteArrayList<>();
    final Queue<Runnable> held = new ConcurrentLinkedQueue<>();

    /** The callbacks and closes that an interceptor outside the chain saw of the latest call. */
    volatile List<String> seenOutside = List.of();

    final AtomicInteger binaryLogged = new AtomicInteger();

    private static Metadata.Key<String> key(String name) {
        return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
    }

    @Bean
    Users users() {
        return new Users();
    }

    @Bean
    ExecutorService applicationThreads() {
        return Executors.newCachedThreadPool(task -> new Thread(task, "application"));
    }

    @Bean
    GrpcServerExecutorProvider serverExecutor(ExecutorService applicationThreads) {
        return () -> applicationThreads;
    }

    @Bean
    @Primary
    GuardingConfigurer configurer(ApplicationContext context) {
        return new GuardingConfigurer(context);
    }

    @Bean
    <B extends ServerBuilder<B>> ServerBuilderCustomizer<B> onTheBuilder() {
        return server -> server.intercept(guard("builder")).setBinaryLog(new BinaryLog() {
            @Override
            public <Q, R> ServerMethodDefinition<?, ?> wrapMethodDefinition(ServerMethodDefinition<Q, R> method) {
                binaryLogged.incrementAndGet();
                return method;
            }

            @Override
            public Channel wrapChannel(Channel channel) {
                return channel;
            }

            @Override
            public void close() {}
        });
    }

    @Bean
    @GlobalServerInterceptor
    @Order(Ordered.HIGHEST_PRECEDENCE)
    ServerInterceptor firstGuard() {
        return guard("first");
    }

    @Bean
    @GlobalServerInterceptor
    @Order(50)
    ServerInterceptor orderedGuard() {
        return guard("ordered");
    }

    @Bean
    @GlobalServerInterceptor
    ServerInterceptor unorderedGuard() {
        return guard("unordered");
    }

    /** Goes by the generated descriptor, which is equal only to itself. */
    private static ServerInterceptor guard(String place) {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                if (place.equals(headers.get(GUARD))
                        && Set.<Object>of(UserServiceGrpc.getGetUserMethod()).contains(call.getMethodDescriptor())) {
                    call.close(Status.PERMISSION_DENIED.withDescription(place), new Metadata());
                    return new ServerCall.Listener<>() {};
                }
                return Contexts.interceptCall(
                        Context.current().withValue(TOKEN, headers.get(AUTHORIZATION)), call, headers, next);
            }
        };
    }

    /** Catches what a handler throws, also where an exception handler has another opinion. */
    @Bean
    @GlobalServerInterceptor
    @Order(10)
    ServerInterceptor catching() {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return new SimpleForwardingServerCallListener<>(next.startCall(call, headers)) {
                    @Override
                    public void onHalfClose() {
                        try {
                            super.onHalfClose();
                        } catch (NoSuchElementException | SecurityException error) {
                            Metadata trailers = new Metadata();
                            trailers.put(REASON, "deleted");
                            call.close(Status.NOT_FOUND.withDescription(error.getMessage()), trailers);
                        }
                    }
                };
            }
        };
    }

    /** Maps the exception that a call is closed with, outside Spring's exception handlers. */
    @Bean
    @GlobalServerInterceptor
    @Order(Ordered.HIGHEST_PRECEDENCE)
    ServerInterceptor mappingCloses() {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                List<String> seen = new CopyOnWriteArrayList<>();
                seenOutside = seen;
                var mapping = new SimpleForwardingServerCall<>(call) {
                    @Override
                    public void close(Status status, Metadata trailers) {
                        seen.add("close");
                        boolean mapped = status.getCode() == Status.Code.UNKNOWN
                                && status.getCause() instanceof ArithmeticException;
                        super.close(mapped ? Status.OUT_OF_RANGE : status, trailers);
                    }
                };
                return new SimpleForwardingServerCallListener<>(next.startCall(mapping, headers)) {
                    @Override
                    public void onHalfClose() {
                        seen.add("onHalfClose");
                        super.onHalfClose();
                    }

                    @Override
                    public void onComplete() {
                        super.onComplete();
                        seen.add("onComplete");
                    }
                };
            }
        };
    }

    @Bean
    GrpcExceptionHandler exceptionHandler() {
        return error -> error instanceof SecurityException || error instanceof UnsupportedOperationException
                ? Status.FAILED_PRECONDITION.asException()
                : null;
    }

    @Bean
    <B extends ManagedChannelBuilder<B>> GrpcChannelBuilderCustomizer<B> cacheOnOneChannel() {
        return GrpcChannelBuilderCustomizer.matching(
                "cached", channel -> channel.intercept(Interceptors.createCacheInterceptor()));
    }

    @Bean
    PrometheusMeterRegistry prometheus() {
        return new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    }

    private static ServerServiceDefinition behindOwnHandlers(ServerServiceDefinition service) {
        var hidden = ServerServiceDefinition.builder(service.getServiceDescriptor());
        service.getMethods().forEach(method -> hidden.addMethod(behindOwnHandler(method)));
        return hidden.build();
    }

    private static <Q, R> ServerMethodDefinition<Q, R> behindOwnHandler(ServerMethodDefinition<Q, R> method) {
        return method.withServerCallHandler(
                (call, headers) -> method.getServerCallHandler().startCall(call, headers));
    }

    static class GuardingConfigurer extends DefaultGrpcServiceConfigurer {
        private final String globals;

        GuardingConfigurer(ApplicationContext context) {
            super(context);
            globals = context.getEnvironment().getProperty("globals", "applied");
        }

        @Override
        public ServerServiceDefinition configure(GrpcServiceSpec spec, GrpcServerFactory factory) {
            ServerServiceDefinition service = switch (globals) {
                case "applied" -> super.configure(spec, factory);
                case "skipped" -> spec.service().bindService();
                default -> behindOwnHandlers(spec.service().bindService());
            };
            return spec.service().getClass().isAnnotationPresent(Guarded.class)
                    ? ServerInterceptors.intercept(service, guard("configurer"))
                    : service;
        }
    }

    @Guarded
    class Users extends UserServiceGrpc.UserServiceImplBase {
        @Override
        public void getUser(GetUserRequest request, StreamObserver<User> responses) {
            Deadline deadline = Context.current().getDeadline();
            runs.add(new Run(
                    TOKEN.get(),
                    deadline == null ? -1 : deadline.timeRemaining(TimeUnit.SECONDS),
                    Thread.currentThread().getName()));
            User user = User.newBuilder()
                    .setId(request.getId())
                    .setName(String.valueOf(TOKEN.get()))
                    .build();
            Runnable answer = () -> {
                responses.onNext(user);
                responses.onCompleted();
            };
            switch (request.getId()) {
                case "down" -> throw Status.UNAVAILABLE.asRuntimeException();
                case "missing" -> throw new NoSuchElementException("missing");
                case "secret" -> throw new SecurityException("secret");
                case "handled" -> throw new UnsupportedOperationException();
                case "overflow" -> throw new ArithmeticException();
                case "overflow later" -> responses.onError(new ArithmeticException());
                case "broken" -> throw new IllegalStateException("a secret");
                case "held" -> held.add(answer);
                default -> answer.run();
            }
        }

        @Override
        public void watchUser(GetUserRequest request, StreamObserver<User> responses) {
            responses.onNext(User.getDefaultInstance());
            getUser(request, responses);
        }
    }
}
