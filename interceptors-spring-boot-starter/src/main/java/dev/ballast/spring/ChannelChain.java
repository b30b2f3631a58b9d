package dev.ballast.spring;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.MethodDescriptor;

/**
 * Runs each channel's chain. Only a builder's customizer learns a channel's name, but what it adds stands outside
 * Spring's default deadline, which the chain's timeout would then replace. So it only names the chain, for this
 * global interceptor to run.
 */
final class ChannelChain implements ClientInterceptor {
    private static final CallOptions.Key<ClientInterceptor> CHAIN = CallOptions.Key.create("dev.ballast.chain");

    static ClientInterceptor naming(ClientInterceptor chain) {
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return next.newCall(method, options.withOption(CHAIN, chain));
            }
        };
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        ClientInterceptor chain = options.getOption(CHAIN);
        return chain == null ? next.newCall(method, options) : chain.interceptCall(method, options, next);
    }
}
