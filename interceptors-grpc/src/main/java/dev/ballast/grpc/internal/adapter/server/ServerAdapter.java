package dev.ballast.grpc.internal.adapter.server;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.AppliedPolicies;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.Route;
import dev.ballast.grpc.internal.adapter.exchange.Routes;
import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import dev.ballast.grpc.internal.adapter.runtime.GrpcRuntime;
import dev.ballast.grpc.internal.adapter.runtime.RuntimeCall;
import io.grpc.Attributes;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import io.grpc.Status;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Puts server calls through a list of policies. */
public final class ServerAdapter {
    static final Attributes.Key<AppliedPolicies> APPLIED = Attributes.Key.create("dev.ballast.applied");

    private final Routes routes;

    public ServerAdapter(List<Policy> policies, Environment environment) {
        routes = new Routes(Side.SERVER, policies, environment);
    }

    /** Whether a call is an attempt of some chain further out. */
    public static boolean isAttempt(ServerCall<?, ?> call) {
        return call.getAttributes().get(APPLIED) != null;
    }

    public <Q, R> ServerCall.Listener<Q> start(ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        AppliedPolicies outer = call.getAttributes().get(APPLIED);
        Route route = routes.find(Transcoder.plain(call.getMethodDescriptor()), outer);
        RuntimeCall runtime = GrpcRuntime.INSTALLED.find(call, headers);
        if (runtime == null) {
            return route.passesThrough()
                    ? next.startCall(call, headers)
                    : start(route, outer, null, call, headers, next);
        }
        boolean timed = route.pipeline().get(AttemptOption.HAS_TIMEOUT);
        return runtime.start(
                call,
                headers,
                timed,
                (runtimeCall, runtimeHeaders) -> start(route, outer, runtime, runtimeCall, runtimeHeaders, next));
    }

    private static <Q, R> ServerCall.Listener<Q> start(
            Route route,
            @Nullable AppliedPolicies outer,
            @Nullable RuntimeCall runtime,
            ServerCall<Q, R> call,
            Metadata headers,
            ServerCallHandler<Q, R> next) {
        boolean runtimeDecodes = runtime != null && runtime.usesJson();
        Transcoder.Negotiated<Q, R> negotiated =
                call.getMethodDescriptor().getRequestMarshaller() instanceof Transcoder.Installed installed
                        ? installed.negotiate(call, headers, runtimeDecodes)
                        : null;
        ServerExchange<Q, R> exchange = new ServerExchange<>(
                route,
                route.appliedInside(outer),
                negotiated == null ? call : negotiated,
                headers,
                CallContext.capture(runtime),
                next);
        Status refusal = runtimeDecodes || negotiated != null
                ? null
                : route.pipeline().get(Transcoder.OPTION).refuseUninstalled(headers);
        if (refusal != null) {
            exchange.abort(refusal);
        }
        OuterCodec.Link<?, ?> link = call.getAttributes().get(OuterCodec.LINK);
        if (link != null) {
            link.reached(exchange);
        }
        exchange.start();
        return new TransportListener<>(exchange, negotiated);
    }

    /** Lets the stages check a method at start-up, and returns its transcoder. */
    public Transcoder prepare(MethodDescriptor<?, ?> method) {
        return routes.prepare(Transcoder.plain(method)).pipeline().get(Transcoder.OPTION);
    }

    /** Intercepts a service, lets the stages check it now, and gives its methods marshallers that support JSON. */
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
        ServerCallHandler<Q, R> handler = definition.getServerCallHandler();
        return ServerMethodDefinition.create(
                prepare(method).install(method), (call, headers) -> start(call, headers, handler));
    }
}
