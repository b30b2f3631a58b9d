package dev.ballast.spring;

import io.grpc.ManagedChannelBuilder;
import io.grpc.ServerBuilder;
import io.grpc.ServerInterceptor;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.ArrayList;
import java.util.List;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.boot.actuate.autoconfigure.endpoint.condition.ConditionalOnAvailableEndpoint;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.context.ApplicationEvent;
import org.springframework.context.ApplicationListener;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.ImportRuntimeHints;
import org.springframework.core.annotation.Order;
import org.springframework.core.env.Environment;
import org.springframework.grpc.client.GrpcChannelBuilderCustomizer;
import org.springframework.grpc.server.GlobalServerInterceptor;
import org.springframework.grpc.server.ServerBuilderCustomizer;
import org.springframework.grpc.server.exception.GrpcExceptionHandlerInterceptor;
import org.springframework.grpc.server.service.GrpcServiceDiscoverer;

/** Puts a chain in front of Spring gRPC's server and each of its channels, configured by {@code ballast.*}. */
@AutoConfiguration
@ImportRuntimeHints(BallastHints.class)
public final class BallastAutoConfiguration {
    /** Inside Spring Security, so that unauthenticated calls take no permit, and outside unordered interceptors. */
    private static final int SERVER_ORDER = 100;

    private static final String REFRESH_EVENT = "org.springframework.cloud.context.environment.EnvironmentChangeEvent";

    BallastAutoConfiguration() {}

    @Bean
    LiveChains ballastChains(
            Environment environment, ObjectProvider<MeterRegistry> meters, ObjectProvider<BallastCustomizer> users) {
        List<BallastCustomizer> customizers = new ArrayList<>();
        meters.ifUnique(registry -> customizers.add((side, channel, options) -> options.metrics(registry)));
        users.orderedStream().forEach(customizers::add);
        return new LiveChains(environment, customizers);
    }

    @Bean
    ApplicationListener<ApplicationEvent> ballastRefresh(LiveChains chains) {
        return event -> {
            if (event.getClass().getName().equals(REFRESH_EVENT)) {
                chains.refresh();
            }
        };
    }

    @Bean
    @GlobalServerInterceptor
    @Order(SERVER_ORDER)
    ServerInterceptor ballastServerInterceptor(
            LiveChains chains, ObjectProvider<GrpcExceptionHandlerInterceptor> handlers) {
        return new ServerChain(chains.server(), handlers.getIfUnique());
    }

    @Bean
    @GlobalServerInterceptor
    FailureRelay.Entry ballastFailureRelay(LiveChains chains) {
        return new FailureRelay.Entry(chains.server() != null);
    }

    @Bean
    <B extends ServerBuilder<B>> ServerBuilderCustomizer<B> ballastServerCustomizer(
            LiveChains chains, ObjectProvider<GrpcServiceDiscoverer> services) {
        return server -> ServerHook.install(server, chains, services);
    }

    @Bean
    <B extends ManagedChannelBuilder<B>> GrpcChannelBuilderCustomizer<B> ballastChannelCustomizer(
            ObjectProvider<LiveChains> chains) {
        return (name, channel) -> ChannelChain.install(channel, name, chains);
    }

    @Bean
    static FactoryHooks ballastFactoryHooks(
            ObjectProvider<LiveChains> chains, ObjectProvider<GrpcServiceDiscoverer> services) {
        return new FactoryHooks(chains, services);
    }

    @Configuration(proxyBeanMethods = false)
    @ConditionalOnClass(ConditionalOnAvailableEndpoint.class)
    static class WithActuator {
        @Bean
        @ConditionalOnAvailableEndpoint
        BallastEndpoint ballastEndpoint(LiveChains chains) {
            return new BallastEndpoint(chains);
        }
    }
}
