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
import net.devh.boot.grpc.client.channelfactory.GrpcChannelFactory;
import net.devh.boot.grpc.client.interceptor.GrpcGlobalClientInterceptor;
import net.devh.boot.grpc.common.util.InterceptorOrder;
import net.devh.boot.grpc.server.advice.GrpcAdvice;
import net.devh.boot.grpc.server.advice.GrpcExceptionHandler;
import net.devh.boot.grpc.server.interceptor.GrpcGlobalServerInterceptor;
import net.devh.boot.grpc.server.service.GrpcService;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.core.annotation.Order;

/** The recipe for net.devh's starter. It prints what its calls got. */
@SpringBootApplication
public class App {
    @GrpcGlobalServerInterceptor
    @Order(InterceptorOrder.ORDER_GLOBAL_EXCEPTION_HANDLING - 1)
    ServerInterceptor serverChain() {
        return createAdaptiveInterceptors();
    }

    @GrpcGlobalClientInterceptor
    ClientInterceptor clientChain() {
        return createAdaptiveInterceptors();
    }

    @GrpcAdvice
    public static class Advice {
        @GrpcExceptionHandler
        public Status notFound(NoSuchElementException error) {
            return Status.NOT_FOUND;
        }
    }

    @GrpcService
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
                    application.getBean(GrpcChannelFactory.class).createChannel("users"));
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
