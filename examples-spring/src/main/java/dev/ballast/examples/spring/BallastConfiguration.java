package dev.ballast.examples.spring;

import io.grpc.ClientInterceptor;
import io.grpc.ServerInterceptor;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.List;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.annotation.Order;
import org.springframework.grpc.client.GlobalClientInterceptor;
import org.springframework.grpc.server.GlobalServerInterceptor;
import org.springframework.grpc.server.exception.CompositeGrpcExceptionHandler;
import org.springframework.grpc.server.exception.GrpcExceptionHandler;
import org.springframework.grpc.server.exception.GrpcExceptionHandlerInterceptor;

/** Puts the default chain in front of every service and every channel. */
@Configuration(proxyBeanMethods = false)
@EnableConfigurationProperties(BallastProperties.class)
class BallastConfiguration {
    @Bean
    @GlobalClientInterceptor
    @Order(100)
    ClientInterceptor clientChain(BallastProperties properties, MeterRegistry meters) {
        return properties.client().chain(meters);
    }

    @Bean
    @GlobalServerInterceptor
    @Order(100)
    ServerInterceptor serverChain(BallastProperties properties, MeterRegistry meters) {
        return properties.server().chain(meters);
    }

    @Bean
    @GlobalServerInterceptor
    @Order(110)
    ServerInterceptor securityContextInsideChain() {
        return new AttemptSecurityContext();
    }

    @Bean
    @GlobalServerInterceptor
    @Order(120)
    ServerInterceptor exceptionHandlersInsideChain(List<GrpcExceptionHandler> handlers) {
        var all = new CompositeGrpcExceptionHandler(handlers.toArray(GrpcExceptionHandler[]::new));
        return new GrpcExceptionHandlerInterceptor(all);
    }
}
