package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createFallbackInterceptor;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;

import dev.ballast.core.Priority;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.Metadata;
import io.grpc.ServerBuilder;
import io.grpc.Status;
import java.time.Duration;
import java.util.NoSuchElementException;
import org.slf4j.event.Level;

/** The snippets of docs/stages.md and docs/adaptive.md. */
final class StageExamples {
    private StageExamples() {}

    static RpcInterceptor mappedErrors() {
        RpcInterceptor errors = createErrorHandlerInterceptor(
                e -> e.map(NoSuchElementException.class, error -> Status.NOT_FOUND.withDescription("No such user")));
        return errors;
    }

    static RpcInterceptor fallbackOutside(RpcInterceptor requireToken, User guest) {
        RpcInterceptor guestOnFailure =
                createFallbackInterceptor(f -> f.on(UserServiceGrpc.getGetUserMethod(), (request, status) -> guest));
        RpcInterceptor covered = chain(requireToken, guestOnFailure, createDefaultInterceptors());
        return covered;
    }

    static RpcInterceptor logged() {
        RpcInterceptor logged =
                chain(createLoggerInterceptor(l -> l.level(Level.INFO).payloads(true)), createDefaultInterceptors());
        return logged;
    }

    static RpcInterceptor overridden() {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.timeout(t -> t.duration(Duration.ofSeconds(2)))
                .forMethods("user.v1.UserService/*", m -> m.timeout(t -> t.duration(Duration.ofMinutes(2))))
                .forMethods("user.v1.UserService/DeleteUser", m -> m.retry(false)));
        return chain;
    }

    static RpcInterceptor limitedStreams() {
        RpcInterceptor chain = createDefaultInterceptors(o -> o.forMethods(
                "user.v1.UserService/WatchUser",
                m -> m.bulkhead(b -> b.skipStreaming(false).capacity(1000).queueSize(0))
                        .timeout(t -> t.skipStreaming(false).duration(Duration.ofHours(1)))));
        return chain;
    }

    static void prioritised(ServerBuilder<?> serverBuilder) {
        createAdaptiveInterceptors(o -> o.bulkhead(b -> b.priority(
                        call -> call.method().endsWith("/DeleteUser") ? Priority.CRITICAL : Priority.NORMAL)))
                .applyTo(serverBuilder);
    }

    static void fairToTenants(ServerBuilder<?> serverBuilder) {
        Metadata.Key<String> tenant = Metadata.Key.of("x-tenant", Metadata.ASCII_STRING_MARSHALLER);
        createAdaptiveInterceptors(
                        o -> o.bulkhead(b -> b.caller(call -> call.headers().get(tenant))))
                .applyTo(serverBuilder);
    }
}
