package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.core.ChainEvent;
import dev.ballast.grpc.RpcInterceptor;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.github.resilience4j.circuitbreaker.CircuitBreakerRegistry;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.function.Consumer;

/** The snippets of docs/observing.md. */
final class ObservingExamples {
    private ObservingExamples() {}

    static RpcInterceptor metered(MeterRegistry registry) {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.metrics(registry));
        return chain;
    }

    static RpcInterceptor listened(Consumer<String> alerts) {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.onEvent(event -> {
            if (event instanceof ChainEvent.BreakerTransition transition) {
                alerts.accept(transition.breaker() + " is " + transition.to());
            }
        }));
        return chain;
    }

    static RpcInterceptor registered(CircuitBreakerRegistry breakers) {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.circuitBreaker(c -> c.registry(breakers)));
        return chain;
    }

    static void forceOpen(CircuitBreakerRegistry breakers) {
        breakers.find("user.v1.UserService/GetUser").ifPresent(CircuitBreaker::transitionToForcedOpenState);
    }
}
