package com.example;

import dev.ballast.examples.user.v1.DeleteUserRequest;
import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import dev.ballast.grpc.Interceptors;
import io.grpc.Channel;
import io.grpc.Context;
import io.grpc.ManagedChannelBuilder;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.StreamObserver;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.concurrent.TimeUnit;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Profile;
import org.springframework.grpc.client.GrpcChannelFactory;
import org.springframework.grpc.server.lifecycle.GrpcServerLifecycle;

/** A Boot 4 application with the starter alone. It prints what its calls got. */
@SpringBootApplication
public class App {
    @Bean
    @Profile("!client-only")
    UserServiceGrpc.UserServiceImplBase users() {
        return new UserServiceGrpc.UserServiceImplBase() {
            @Override
            public void getUser(GetUserRequest request, StreamObserver<User> responses) {
                throw new IllegalStateException("a secret");
            }

            @Override
            public void deleteUser(DeleteUserRequest request, StreamObserver<User> responses) {
                long minutes = Context.current().getDeadline().timeRemaining(TimeUnit.MINUTES);
                responses.onNext(
                        User.newBuilder().setName(minutes + " min left").build());
                responses.onCompleted();
            }
        };
    }

    private static String failureOf(Channel channel, String id) {
        try {
            return UserServiceGrpc.newBlockingStub(channel)
                    .getUser(GetUserRequest.newBuilder().setId(id).build())
                    .toString();
        } catch (StatusRuntimeException e) {
            return e.getMessage();
        }
    }

    public static void main(String[] arguments) throws IOException {
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            System.setProperty("port", Integer.toString(free.getLocalPort()));
        }
        try (var application = SpringApplication.run(App.class, arguments)) {
            if (application.getBeansOfType(GrpcServerLifecycle.class).isEmpty()) {
                // The channel's chain refuses this request, so it needs no server.
                var channel = application.getBean(GrpcChannelFactory.class).createChannel("users");
                System.out.println(
                        "saw no server, and " + failureOf(channel, "").split(":")[0]);
                return;
            }
            if (application.getBeansOfType(GrpcChannelFactory.class).isEmpty()) {
                var channel = ManagedChannelBuilder.forAddress("127.0.0.1", Integer.getInteger("port"))
                        .usePlaintext()
                        .build();
                System.out.println("saw no channels, and " + failureOf(channel, "ada"));
                channel.shutdownNow();
                return;
            }
            GrpcChannelFactory channels = application.getBean(GrpcChannelFactory.class);
            var json = UserServiceGrpc.newBlockingStub(channels.createChannel("legacy"))
                    .withInterceptors(Interceptors.createSerializerInterceptor(s -> s.skipGrpcServices(false)));
            System.out.println("saw "
                    + json.deleteUser(
                                    DeleteUserRequest.newBuilder().setId("ada").build())
                            .getName());
            System.out.println("saw " + failureOf(channels.createChannel("users"), "ada"));
            double limit = application
                    .getBean(MeterRegistry.class)
                    .get("ballast.bulkhead.limit")
                    .tag("side", "client")
                    .gauge()
                    .value();
            System.out.println("saw a limit of " + limit);
        }
    }
}
