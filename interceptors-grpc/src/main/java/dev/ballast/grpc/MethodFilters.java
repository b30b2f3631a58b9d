package dev.ballast.grpc;

import dev.ballast.core.internal.pattern.InfrastructureMethods;
import dev.ballast.core.internal.pattern.PatternTable;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.grpc.internal.stage.ratelimit.RateLimitPolicy;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import java.util.List;
import java.util.Map;

/** Creates interceptors that choose, by method pattern, which other interceptors run for a call. */
final class MethodFilters {
    private MethodFilters() {}

    static ServerInterceptor server(Map<String, ? extends List<? extends ServerInterceptor>> filter) {
        PatternTable<List<ServerInterceptor>> table = table(filter, ServerInterceptor.class);
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return NestedInterceptors.start(
                        table.get(call.getMethodDescriptor().getFullMethodName()), call, headers, next);
            }
        };
    }

    static ClientInterceptor client(Map<String, ? extends List<? extends ClientInterceptor>> filter) {
        PatternTable<List<ClientInterceptor>> table = table(filter, ClientInterceptor.class);
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return ClientInterceptors.interceptForward(next, table.get(method.getFullMethodName()))
                        .newCall(method, options);
            }
        };
    }

    private static <I> PatternTable<List<I>> table(Map<String, ? extends List<? extends I>> filter, Class<I> type) {
        return PatternTable.<I, List<I>>ofFilter(
                filter,
                (pattern, interceptor) -> InfrastructureMethods.includes(pattern.text())
                                && interceptor instanceof RpcInterceptor rpcInterceptor
                        ? type.cast(rateLimitingInfrastructure(rpcInterceptor))
                        : interceptor,
                interceptors -> Chain.join(interceptors, type));
    }

    /** Makes the rate limits in an interceptor apply to health checks and reflection, which they normally skip. */
    private static RpcInterceptor rateLimitingInfrastructure(RpcInterceptor interceptor) {
        if (interceptor instanceof NestedInterceptors nested) {
            return new NestedInterceptors(nested.outermostFirst().stream()
                    .map(MethodFilters::rateLimitingInfrastructure)
                    .toList());
        }
        if (interceptor instanceof Chain chain) {
            List<Policy> policies = chain.policies().stream()
                    .map(policy ->
                            policy instanceof RateLimitPolicy limit ? limit.includingInfrastructureMethods() : policy)
                    .toList();
            return policies.equals(chain.policies()) ? chain : new Chain(policies, chain.environment());
        }
        return interceptor;
    }
}
