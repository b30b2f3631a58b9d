package dev.ballast.spring;

import com.google.common.base.Suppliers;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.MethodDescriptor;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * Runs each channel's chain. Only a builder's customizer learns a channel's name, but what it adds stands outside
 * Spring's default deadline, which the chain's timeout would then replace. So it only names the chain, for this
 * global interceptor to run.
 */
final class ChannelChain implements ClientInterceptor {
    private static final CallOptions.Key<Optional<ClientInterceptor>> CHAIN =
            CallOptions.Key.createWithDefault("dev.ballast.chain", Optional.empty());

    /** The chain is made at the first call, since a customizer that it needs may itself need a channel. */
    static ClientInterceptor naming(Supplier<Optional<ClientInterceptor>> create) {
        var chain = Suppliers.memoize(create::get);
        return new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return next.newCall(method, options.withOption(CHAIN, chain.get()));
            }
        };
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        ClientInterceptor chain = options.getOption(CHAIN).orElse(null);
        return chain == null ? next.newCall(method, options) : chain.interceptCall(method, options, next);
    }
}
