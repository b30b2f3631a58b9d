package dev.ballast.grpc.internal.chain;

import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.client.ClientAdapter;
import dev.ballast.grpc.internal.adapter.server.OuterCodec;
import dev.ballast.grpc.internal.adapter.server.ServerAdapter;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.util.List;
import java.util.stream.Collectors;

/** An interceptor that runs several policies as one pipeline, so that a call is wrapped only once. */
public class PipelineInterceptor implements ServerInterceptor, ClientInterceptor {
    private final List<Policy> policies;
    private final Environment environment;
    private final ServerAdapter server;
    private final ClientAdapter client;

    protected PipelineInterceptor(List<Policy> policies, Environment environment) {
        this.policies = policies.stream().distinct().toList();
        this.environment = environment;
        this.server = new ServerAdapter(this.policies, environment);
        this.client = new ClientAdapter(this.policies, environment);
    }

    public final List<Policy> policies() {
        return policies;
    }

    public final Environment environment() {
        return environment;
    }

    @Override
    public final <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        return server.start(call, headers, next);
    }

    @Override
    public final <Q, R> ClientCall<Q, R> interceptCall(
            MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        return client.newCall(method, options, next);
    }

    public final ServerServiceDefinition wrap(ServerServiceDefinition service) {
        return server.wrap(service);
    }

    public final void compileRules(ServerServiceDefinition service) {
        service.getMethods().forEach(method -> server.prepare(method.getMethodDescriptor()));
    }

    /** Prepares and checks a method as {@link #wrap} does, and returns the codec that adds JSON support to it. */
    public final OuterCodec outerCodec(MethodDescriptor<?, ?> method) {
        return new OuterCodec(server.prepare(method), method);
    }

    public final List<String> stages(String fullMethodName) {
        return policies.stream()
                .flatMap(policy -> policy.stages(fullMethodName).stream())
                .toList();
    }

    @Override
    public final String toString() {
        return policies.stream().map(Policy::toString).collect(Collectors.joining(" -> "));
    }
}
