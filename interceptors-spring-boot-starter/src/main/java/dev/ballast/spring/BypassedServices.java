package dev.ballast.spring;

import io.grpc.ServerBuilder;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;

/**
 * Adds the chain to services that lack it because the application's configurer or filter leaves out the global
 * interceptors. The chain then runs inside all of the service's interceptors.
 */
final class BypassedServices {
    private BypassedServices() {}

    /** {@code discovered} are the services as their beans bind them, without interceptors. */
    static void addChain(ServerBuilder<?> server, List<ServerServiceDefinition> discovered, LiveChain chain) {
        Object registry = PrivateField.SERVICE_REGISTRY.get(server);
        if (registry == null || !(PrivateField.SERVICES.get(registry) instanceof Map<?, ?> byName)) {
            return;
        }
        for (ServerServiceDefinition unintercepted : discovered) {
            if (byName.get(unintercepted.getServiceDescriptor().getName())
                    instanceof ServerServiceDefinition registered) {
                List<ServerMethodDefinition<?, ?>> methods = registered.getMethods().stream()
                        .<ServerMethodDefinition<?, ?>>map(method -> withChain(method, unintercepted, chain))
                        .toList();
                if (!registered.getMethods().containsAll(methods)) {
                    ServerServiceDefinition.Builder service =
                            ServerServiceDefinition.builder(registered.getServiceDescriptor());
                    methods.forEach(service::addMethod);
                    // This replaces the service of the same name.
                    server.addService(service.build());
                }
            }
        }
    }

    /** Changes a method only if all its interceptors are visible. A hidden one may be the chain, or an access check. */
    @SuppressWarnings("unchecked") // An interceptor keeps a handler's types.
    private static <Q, R> ServerMethodDefinition<Q, R> withChain(
            ServerMethodDefinition<Q, R> method, ServerServiceDefinition unintercepted, LiveChain chain) {
        Deque<ServerInterceptor> innermostFirst = new ArrayDeque<>();
        Object handler = method.getServerCallHandler();
        while (handler != null && handler.getClass().getName().equals(PrivateField.NEXT_HANDLER.className)) {
            if (!(PrivateField.INTERCEPTOR.get(handler) instanceof ServerInterceptor interceptor)
                    || interceptor instanceof ServerChain) {
                return method;
            }
            innermostFirst.push(interceptor);
            handler = PrivateField.NEXT_HANDLER.get(handler);
        }
        ServerMethodDefinition<?, ?> original =
                unintercepted.getMethod(method.getMethodDescriptor().getFullMethodName());
        if (handler == null
                || original == null
                || handler.getClass() != original.getServerCallHandler().getClass()) {
            return method;
        }
        innermostFirst.push(new ServerChain(chain, null));
        innermostFirst.removeIf(FailureRelay.Entry.class::isInstance);
        innermostFirst.addLast(new FailureRelay.Entry(true));
        ServerServiceDefinition singleMethod = ServerServiceDefinition.builder(
                        unintercepted.getServiceDescriptor().getName())
                .addMethod(method.withServerCallHandler((ServerCallHandler<Q, R>) handler))
                .build();
        return (ServerMethodDefinition<Q, R>) ServerInterceptors.intercept(singleMethod, List.copyOf(innermostFirst))
                .getMethods()
                .iterator()
                .next();
    }
}
