package dev.ballast.spring;

import io.grpc.ManagedChannelBuilder;
import io.grpc.ServerBuilder;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.grpc.client.DefaultGrpcChannelFactory;
import org.springframework.grpc.client.GrpcChannelBuilderCustomizer;
import org.springframework.grpc.server.DefaultGrpcServerFactory;
import org.springframework.grpc.server.ServerBuilderCustomizer;
import org.springframework.grpc.server.service.GrpcServiceDiscoverer;

/**
 * Appends Ballast's customizers to every server and channel factory, since Boot's test transport and factories that the
 * application builds ignore customizer beans. Where the beans do run, running a second time is harmless.
 */
record FactoryHooks(ObjectProvider<LiveChains> chains, ObjectProvider<GrpcServiceDiscoverer> services)
        implements BeanPostProcessor {
    @Override
    public Object postProcessBeforeInitialization(Object bean, String name) {
        if (bean instanceof DefaultGrpcServerFactory<?>) {
            PrivateField.SERVER_CUSTOMIZERS.append(bean, forServers());
        } else if (bean instanceof DefaultGrpcChannelFactory<?>) {
            PrivateField.CHANNEL_CUSTOMIZERS.append(bean, forChannels());
        }
        return bean;
    }

    private <B extends ServerBuilder<B>> ServerBuilderCustomizer<B> forServers() {
        return server -> ServerHook.install(server, chains.getObject(), services);
    }

    private <B extends ManagedChannelBuilder<B>> GrpcChannelBuilderCustomizer<B> forChannels() {
        return (name, channel) -> ChannelChain.install(channel, name, chains);
    }
}
