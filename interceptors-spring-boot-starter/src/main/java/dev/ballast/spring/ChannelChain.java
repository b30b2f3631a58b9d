package dev.ballast.spring;

import com.google.common.base.Suppliers;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ManagedChannelBuilder;
import io.grpc.MethodDescriptor;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import org.springframework.beans.factory.ObjectProvider;

/**
 * Runs one channel's chain. The chain is built on the first call, since a customizer bean may itself need a channel.
 */
final class ChannelChain implements ClientInterceptor {
    private final Supplier<Optional<ClientInterceptor>> chain;
    private final Supplier<ServiceConfigTimeouts> timeouts;

    private ChannelChain(ManagedChannelBuilder<?> channel, String name, ObjectProvider<LiveChains> chains) {
        // A later customizer may still set the service config.
        timeouts = Suppliers.memoize(() -> new ServiceConfigTimeouts(PrivateField.SERVICE_CONFIG.get(channel)));
        chain = Suppliers.memoize(() -> Optional.ofNullable(chains.getObject().channel(name)));
    }

    /**
     * Puts the chain inside all other interceptors of a channel, which then see each call once and on the caller's
     * thread, as they do without it. {@code intercept} would put it outside those that Spring has already added.
     */
    @SuppressWarnings("unchecked") // The list holds interceptors, the innermost first.
    static void install(ManagedChannelBuilder<?> channel, String name, ObjectProvider<LiveChains> chains) {
        ChannelChain chain = new ChannelChain(channel, name, chains);
        if (PrivateField.CHANNEL_INTERCEPTORS.get(channel) instanceof List<?> innermostFirst) {
            innermostFirst.removeIf(ChannelChain.class::isInstance);
            ((List<ClientInterceptor>) innermostFirst).add(0, chain);
        } else {
            // If this happens twice, the chain still runs once for a call.
            channel.intercept(chain);
        }
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        ClientInterceptor enabled = chain.get().orElse(null);
        return enabled == null
                ? next.newCall(method, options)
                : enabled.interceptCall(method, timeouts.get().applyTo(options, method), next);
    }
}
