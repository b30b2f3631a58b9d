package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.BindableService;
import io.grpc.ManagedChannelBuilder;
import io.grpc.ServerBuilder;
import java.time.Duration;

/** The snippets of README.md. */
final class ReadmeExamples {
    private ReadmeExamples() {}

    static void adaptive(
            ServerBuilder<?> serverBuilder, BindableService users, ManagedChannelBuilder<?> channelBuilder) {
        serverBuilder.addService(users).intercept(createAdaptiveInterceptors());
        channelBuilder.intercept(createAdaptiveInterceptors());
    }

    static void defaults(
            ServerBuilder<?> serverBuilder, BindableService users, ManagedChannelBuilder<?> channelBuilder) {
        serverBuilder.addService(users).intercept(createDefaultInterceptors());
        channelBuilder.intercept(createDefaultInterceptors());
    }

    static RpcInterceptor tuned(ServerBuilder<?> serverBuilder, BindableService users, User guest) {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.retry(r -> r.idempotentOnly(true))
                .timeout(t -> t.duration(Duration.ofSeconds(10)))
                .bulkhead(b -> b.capacity(200).queueSize(100))
                .fallback(f -> f.on(UserServiceGrpc.getGetUserMethod(), (request, status) -> guest)));
        chain.compileRules(users);
        serverBuilder.addService(users).intercept(chain);
        return chain;
    }
}
