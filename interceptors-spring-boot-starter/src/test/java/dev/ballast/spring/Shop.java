package dev.ballast.spring;

import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import io.grpc.ClientInterceptor;
import io.grpc.ManagedChannel;
import io.grpc.StatusRuntimeException;
import io.micrometer.core.instrument.Timer;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.cloud.context.environment.EnvironmentManager;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.grpc.client.ChannelBuilderOptions;
import org.springframework.grpc.client.GrpcChannelFactory;

/** A running {@link ShopApplication}, whose channels all lead to its own server. */
final class Shop implements AutoCloseable {
    final ConfigurableApplicationContext context;
    final ShopApplication application;

    Shop(boolean withStarter, String... settings) {
        String port = Integer.toString(freePort());
        List<String> arguments = new ArrayList<>(List.of(
                "--spring.config.name=shop",
                "--port=" + port,
                "--starter-excluded=" + (withStarter ? "" : "," + BallastAutoConfiguration.class.getName())));
        Stream.of(settings).forEach(setting -> arguments.add("--" + setting));
        context = new SpringApplicationBuilder(ShopApplication.class).run(arguments.toArray(String[]::new));
        application = context.getBean(ShopApplication.class);
    }

    static int freePort() {
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            return free.getLocalPort();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    ManagedChannel channel(String name, ClientInterceptor... ofChannel) {
        return context.getBean(GrpcChannelFactory.class)
                .createChannel(name, ChannelBuilderOptions.defaults().withInterceptors(List.of(ofChannel)));
    }

    UserServiceGrpc.UserServiceBlockingStub stub(String channel, ClientInterceptor... ofChannel) {
        return UserServiceGrpc.newBlockingStub(channel(channel, ofChannel));
    }

    void set(String key, String value) {
        context.getBean(EnvironmentManager.class).setProperty(key, value);
    }

    void reset() {
        context.getBean(EnvironmentManager.class).reset();
        application.runs.clear();
    }

    long count(String timer, String... tags) {
        return context.getBean(PrometheusMeterRegistry.class).find(timer).tags(tags).timers().stream()
                .mapToLong(Timer::count)
                .sum();
    }

    static GetUserRequest get(String id) {
        return GetUserRequest.newBuilder().setId(id).build();
    }

    /** The status that a call for this id ends with, as its caller reads it. */
    static String status(UserServiceGrpc.UserServiceBlockingStub stub, String id) {
        try {
            return stub.getUser(get(id)).getId().equals(id) ? "OK" : "another user";
        } catch (StatusRuntimeException failure) {
            return failure.getMessage();
        }
    }

    @Override
    public void close() {
        context.close();
    }
}
