package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.checkPatterns;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;

import io.grpc.BindableService;
import io.grpc.ServerBuilder;
import io.grpc.ServerInterceptor;
import java.util.List;
import java.util.Map;

/** The snippets of docs/method-filter.md. */
final class MethodFilterExamples {
    private MethodFilterExamples() {}

    static void route(
            ServerBuilder<?> serverBuilder,
            BindableService users,
            ServerInterceptor requireToken,
            ServerInterceptor requireAdmin,
            ServerInterceptor auditLog) {
        Map<String, List<ServerInterceptor>> routes = Map.of(
                "*", List.of(createLoggerInterceptor()),
                "user.v1.UserService/*", List.of(requireToken),
                "user.v1.UserService/DeleteUser", List.of(requireAdmin, auditLog));
        checkPatterns(routes.keySet(), users);

        serverBuilder.addService(users).intercept(createDefaultInterceptors());
        serverBuilder.intercept(createMethodFilterInterceptor(routes));
    }

    static ServerInterceptor exclude(ServerInterceptor requireToken) {
        ServerInterceptor guard = createMethodFilterInterceptor(
                Map.of("* !grpc.health.v1.Health/* !user.v1.UserService/GetUser", List.of(requireToken)));
        return guard;
    }
}
