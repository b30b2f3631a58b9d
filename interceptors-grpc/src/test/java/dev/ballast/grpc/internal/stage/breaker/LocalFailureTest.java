package dev.ballast.grpc.internal.stage.breaker;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.Executor;
import org.junit.jupiter.api.Test;

/** A client's own exceptions, such as those of a token's supplier for a user who is not logged in. */
class LocalFailureTest extends Scenarios {
    enum Source {
        THROWN_IN_START,
        STATUS_THROWN_IN_NEW_CALL,
        CLOSED_BY_AN_INTERCEPTOR,
        FAILED_CREDENTIALS,
        THROWN_BY_A_CUSTOM_INTERCEPTOR,
        HIDDEN_BY_AN_INNER_CHAIN
    }

    LocalFailureTest() {
        super(GrpcJavaTransport.inProcess());
    }

    private boolean loggedIn;

    private void requireUser() {
        if (!loggedIn) {
            throw new IllegalStateException("not logged in");
        }
    }

    private ClientInterceptor token(Source source) {
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                if (loggedIn) {
                    return next.newCall(method, options);
                }
                return switch (source) {
                    case STATUS_THROWN_IN_NEW_CALL -> throw Status.UNAVAILABLE.asRuntimeException();
                    case CLOSED_BY_AN_INTERCEPTOR ->
                        new ClientInterceptors.CheckedForwardingClientCall<>(next.newCall(method, options)) {
                            @Override
                            protected void checkedStart(Listener<R> listener, Metadata headers) {
                                requireUser();
                            }
                        };
                    case FAILED_CREDENTIALS ->
                        next.newCall(method, options.withCallCredentials(new CallCredentials() {
                            @Override
                            public void applyRequestMetadata(
                                    RequestInfo info, Executor executor, MetadataApplier applier) {
                                applier.fail(Status.UNAVAILABLE.withCause(new IllegalStateException("not logged in")));
                            }
                        }));
                    default -> new Tap(headers -> requireUser()).interceptCall(method, options, next);
                };
            }
        };
    }

    @EveryCombination
    void theyOpenNoBreaker(Source source, boolean adaptive) {
        RpcInterceptor chain =
                createDefaultInterceptors(o -> o.adaptive(adaptive).retry(false));
        Caller caller = switch (source) {
            case THROWN_BY_A_CUSTOM_INTERCEPTOR ->
                rig.serve().connect(chain(chain, createInterceptor((call, next) -> {
                    requireUser();
                    return next.proceed();
                })));
            case HIDDEN_BY_AN_INNER_CHAIN -> rig.serve().connect(chain, createErrorHandlerInterceptor(), token(source));
            default -> rig.serve().connect(chain, token(source));
        };

        for (int i = 0; i < 50; i++) {
            assertThat(caller.call().status().isOk()).isFalse();
        }
        loggedIn = true;

        caller.call("hi").expectOk("hi");
    }

    @Test
    void theBackendsFailureCountsAlthoughAFallbackThenThrows() {
        service.script(Handler.failing(Status.Code.UNAVAILABLE));
        Caller caller = rig.start(
                Side.CLIENT,
                createDefaultInterceptors(o -> o.retry(false)
                        .circuitBreaker(c -> c.threshold(1))
                        .fallback(f -> f.handler((call, status) -> {
                            throw new IllegalStateException();
                        }))));

        caller.call().expect(Status.Code.INTERNAL);

        caller.call().expectMentioning(Status.Code.UNAVAILABLE, "Circuit breaker is open");
    }

    @Test
    void aRefusedConnectionCountsAlthoughItHasACause() throws IOException {
        int port;
        try (ServerSocket closed = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = closed.getLocalPort();
        }
        ManagedChannel channel = ManagedChannelBuilder.forAddress("127.0.0.1", port)
                .usePlaintext()
                .intercept(createCircuitBreakerInterceptor(c -> c.threshold(1)))
                .build();
        try {
            var stub = ScenarioServiceGrpc.newBlockingStub(channel);
            assertThatThrownBy(() -> stub.unary(Wire.request("hi"))).hasCauseInstanceOf(IOException.class);
            assertThatThrownBy(() -> stub.unary(Wire.request("hi"))).hasMessageContaining("Circuit breaker is open");
        } finally {
            channel.shutdownNow();
        }
    }

    @Test
    void theCounterOfOpeningsIsThereBeforeTheFirst() {
        MeterRegistry meters = new SimpleMeterRegistry();

        rig.start(Side.CLIENT, createAdaptiveInterceptors(o -> o.metrics(meters)))
                .call("hi")
                .expectOk("hi");

        assertThat(meters.get("ballast.breaker.transitions")
                        .tag("state", "open")
                        .counter()
                        .count())
                .isZero();
    }
}
