package dev.ballast.grpc.internal.server;

import dev.ballast.core.Side;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.call.Applied;
import dev.ballast.grpc.internal.call.CallAmbient;
import dev.ballast.grpc.internal.call.Route;
import dev.ballast.grpc.internal.call.Routes;
import dev.ballast.grpc.internal.host.Host;
import dev.ballast.grpc.internal.host.HostedCall;
import dev.ballast.grpc.internal.json.JsonCodec;
import dev.ballast.grpc.internal.json.JsonHeaders;
import dev.ballast.grpc.internal.json.NegotiatedCall;
import dev.ballast.grpc.internal.json.NegotiatingMarshaller;
import io.grpc.Attributes;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Puts server calls through a list of policies. */
public final class ServerAdapter {
    static final Attributes.Key<Applied> APPLIED = Attributes.Key.create("dev.ballast.applied");

    private final Routes routes;

    public ServerAdapter(List<Policy> policies, Environment environment) {
        routes = new Routes(Side.SERVER, policies, environment);
    }

    public <Q, R> ServerCall.Listener<Q> start(ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        Applied outer = call.getAttributes().get(APPLIED);
        Route route = routes.find(NegotiatingMarshaller.plain(call.getMethodDescriptor()), "", outer);
        HostedCall host = Host.INSTALLED.find(call, headers);
        if (host == null) {
            return route.pipeline().empty()
                    ? next.startCall(call, headers)
                    : start(route, outer, null, call, headers, next);
        }
        boolean timed = route.pipeline().attachment(TimeoutOptions.class) != null;
        return host.start(
                call,
                headers,
                timed,
                (hosted, hostedHeaders) -> start(route, outer, host, hosted, hostedHeaders, next));
    }

    private static <Q, R> ServerCall.Listener<Q> start(
            Route route,
            @Nullable Applied outer,
            @Nullable HostedCall host,
            ServerCall<Q, R> call,
            Metadata headers,
            ServerCallHandler<Q, R> next) {
        boolean json = JsonHeaders.asksForJson(headers) && (host == null || !host.speaksJson());
        NegotiatedCall<Q, R> negotiated = NegotiatedCall.of(call, headers, json);
        ServerExchange<Q, R> exchange = new ServerExchange<>(
                route,
                route.appliedInside(outer),
                negotiated == null ? call : negotiated,
                headers,
                CallAmbient.capture(host),
                next);
        if (json && negotiated == null && route.pipeline().attachment(JsonCodec.class) != null) {
            exchange.abort(NegotiatedCall.NOT_WRAPPED);
        }
        exchange.start();
        return new CallerListener<>(exchange, negotiated);
    }

    /** Intercepts a service, checks it now, and gives its methods marshallers that can speak JSON. */
    public ServerServiceDefinition wrap(ServerServiceDefinition service) {
        Map<String, ServerMethodDefinition<?, ?>> wrapped = new LinkedHashMap<>();
        ServiceDescriptor original = service.getServiceDescriptor();
        ServiceDescriptor.Builder descriptor =
                ServiceDescriptor.newBuilder(original.getName()).setSchemaDescriptor(original.getSchemaDescriptor());
        for (MethodDescriptor<?, ?> method : original.getMethods()) {
            ServerMethodDefinition<?, ?> definition = wrap(service.getMethod(method.getFullMethodName()));
            wrapped.put(method.getFullMethodName(), definition);
            descriptor.addMethod(definition.getMethodDescriptor());
        }
        ServerServiceDefinition.Builder builder = ServerServiceDefinition.builder(descriptor.build());
        wrapped.values().forEach(builder::addMethod);
        return builder.build();
    }

    private <Q, R> ServerMethodDefinition<Q, R> wrap(ServerMethodDefinition<Q, R> definition) {
        MethodDescriptor<Q, R> method = definition.getMethodDescriptor();
        JsonCodec codec =
                routes.prepare(NegotiatingMarshaller.plain(method)).pipeline().attachment(JsonCodec.class);
        ServerCallHandler<Q, R> handler = definition.getServerCallHandler();
        return ServerMethodDefinition.create(
                codec == null ? method : NegotiatingMarshaller.install(method, codec),
                (call, headers) -> start(call, headers, handler));
    }
}
