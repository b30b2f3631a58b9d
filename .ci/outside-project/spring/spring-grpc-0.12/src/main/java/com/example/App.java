package com.example;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;

import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import io.grpc.ClientInterceptor;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.NoSuchElementException;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;
import org.springframework.core.annotation.Order;
import org.springframework.grpc.client.GlobalClientInterceptor;
import org.springframework.grpc.client.GrpcChannelFactory;
import org.springframework.grpc.server.GlobalServerInterceptor;
import org.springframework.grpc.server.exception.CompositeGrpcExceptionHandler;
import org.springframework.grpc.server.exception.GrpcExceptionHandler;
import org.springframework.grpc.server.exception.GrpcExceptionHandlerInterceptor;

/** The recipe for spring-grpc 0.12. It prints what its calls got. */
@SpringBootApplication
public class App {
    @Bean
    @GlobalServerInterceptor
    @Order(100)
    ServerInterceptor serverChain() {
        return createAdaptiveInterceptors();
    }

    @Bean
    @GlobalServerInterceptor
    @Order(110)
    ServerInterceptor exceptionHandlersInsideChain(List<GrpcExceptionHandler> handlers) {
        var all = new CompositeGrpcExceptionHandler(handlers.toArray(GrpcExceptionHandler[]::new));
        return new GrpcExceptionHandlerInterceptor(all);
    }

    @Bean
    @GlobalClientInterceptor
    ClientInterceptor clientChain() {
        return createAdaptiveInterceptors();
    }

    @Bean
    GrpcExceptionHandler notFound() {
        return error -> error instanceof NoSuchElementException ? Status.NOT_FOUND.asException() : null;
    }

    @Bean
    Users users() {
        return new Users();
    }

    static class Users extends UserServiceGrpc.UserServiceImplBase {
        private int attempts;

        @Override
        public synchronized void getUser(GetUserRequest request, StreamObserver<User> responses) {
            if (request.getId().equals("broken")) {
                throw new IllegalStateException("a secret");
            }
            if (++attempts == 1) {
                responses.onError(Status.UNAVAILABLE.asException());
                return;
            }
            throw new NoSuchElementException();
        }
    }

    public static void main(String[] arguments) {
        try (var application = SpringApplication.run(App.class, arguments)) {
            var users = UserServiceGrpc.newBlockingStub(
                    application.getBean(GrpcChannelFactory.class).createChannel("in-process:users"));
            for (String id : List.of("broken", "missing")) {
                try {
                    users.getUser(GetUserRequest.newBuilder().setId(id).build());
                } catch (StatusRuntimeException e) {
                    System.out.println("saw " + e.getMessage());
                }
            }
        }
    }
}
