package dev.ballast.grpc.internal.proxy;

import dev.ballast.core.internal.option.Require;
import dev.ballast.grpc.options.ProxyOptions;
import io.grpc.Channel;
import io.grpc.MethodDescriptor;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import java.util.Objects;
import java.util.function.Predicate;

/** Builds a service that forwards each method to the upstream method of the same name on a channel. */
public final class ProxyService {
    private ProxyService() {}

    public static ServerServiceDefinition of(ServiceDescriptor service, Channel channel, ProxyOptions options) {
        Require.present("proxy.service", service);
        Require.present("proxy.channel", channel);
        ServiceDescriptor upstream = Objects.requireNonNullElse(options.upstream(), service);
        Predicate<String> headerFilter = Objects.requireNonNullElse(options.forwardHeaders(), name -> true);
        ServerServiceDefinition.Builder definition = ServerServiceDefinition.builder(service);
        for (MethodDescriptor<?, ?> method : service.getMethods()) {
            definition.addMethod(forward(method, MethodMatcher.findUpstream(method, upstream), channel, headerFilter));
        }
        return definition.build();
    }

    private static <Q, R, U, V> ServerMethodDefinition<Q, R> forward(
            MethodDescriptor<Q, R> served,
            MethodDescriptor<U, V> upstream,
            Channel channel,
            Predicate<String> headerFilter) {
        ProxiedMethod<Q, R, U, V> method = new ProxiedMethod<>(served, upstream, channel);
        return ServerMethodDefinition.create(
                served,
                (call, headers) ->
                        new ProxiedCall<>(method, call, ForwardedHeaders.ofRequest(headers, headerFilter)).start());
    }
}
