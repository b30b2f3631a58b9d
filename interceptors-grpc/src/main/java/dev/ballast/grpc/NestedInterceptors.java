package dev.ballast.grpc;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptors;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.util.List;
import java.util.stream.Collectors;

/** Interceptors that cannot be merged into one pipeline. Each one wraps the next. */
record NestedInterceptors(List<RpcInterceptor> outermostFirst) implements RpcInterceptor {
    static <Q, R> ServerCall.Listener<Q> start(
            List<? extends ServerInterceptor> outermostFirst,
            ServerCall<Q, R> call,
            Metadata headers,
            ServerCallHandler<Q, R> next) {
        ServerCallHandler<Q, R> handler = next;
        for (int i = outermostFirst.size() - 1; i >= 0; i--) {
            ServerInterceptor interceptor = outermostFirst.get(i);
            ServerCallHandler<Q, R> inner = handler;
            handler = (innerCall, innerHeaders) -> interceptor.interceptCall(innerCall, innerHeaders, inner);
        }
        return handler.startCall(call, headers);
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        return start(outermostFirst, call, headers, next);
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        return ClientInterceptors.interceptForward(next, outermostFirst).newCall(method, options);
    }

    @Override
    public ServerServiceDefinition wrap(ServerServiceDefinition service) {
        ServerServiceDefinition wrapped = service;
        for (int i = outermostFirst.size() - 1; i >= 0; i--) {
            wrapped = outermostFirst.get(i).wrap(wrapped);
        }
        return wrapped;
    }

    @Override
    public void compileRules(ServerServiceDefinition service) {
        outermostFirst.forEach(part -> part.compileRules(service));
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return outermostFirst.stream()
                .flatMap(part -> part.stages(fullMethodName).stream())
                .toList();
    }

    @Override
    public String toString() {
        return outermostFirst.stream().map(Object::toString).collect(Collectors.joining(" -> "));
    }
}
