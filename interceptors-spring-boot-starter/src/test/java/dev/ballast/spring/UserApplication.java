package dev.ballast.spring;

import dev.ballast.examples.user.v1.DeleteUserRequest;
import dev.ballast.examples.user.v1.GetUserRequest;
import dev.ballast.examples.user.v1.User;
import dev.ballast.examples.user.v1.UserServiceGrpc;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.ForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.core.annotation.Order;
import org.springframework.grpc.client.GrpcChannelFactory;
import org.springframework.grpc.server.GlobalServerInterceptor;
import org.springframework.grpc.server.exception.GrpcExceptionHandler;
import org.springframework.grpc.server.security.AuthenticationProcessInterceptor;
import org.springframework.grpc.server.security.GrpcSecurity;
import org.springframework.security.access.prepost.PreAuthorize;
import org.springframework.security.authentication.TestingAuthenticationToken;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.method.configuration.EnableMethodSecurity;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContext;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.core.context.SecurityContextImpl;
import org.springframework.security.core.userdetails.UserDetailsService;

/** An application with Spring Security, an exception handler and a customizer. */
@Configuration(proxyBeanMethods = false)
@EnableAutoConfiguration
@EnableMethodSecurity(proxyTargetClass = true)
class UserApplication {
    static final Metadata.Key<String> REASON = Metadata.Key.of("reason", Metadata.ASCII_STRING_MARSHALLER);

    /** What one run of the handler saw. */
    record Run(String caller, long secondsLeft) {}

    static final List<Run> runs = new CopyOnWriteArrayList<>();
    static final Queue<Runnable> held = new ConcurrentLinkedQueue<>();

    @Bean
    Users users() {
        return new Users();
    }

    @Bean
    BallastCustomizer guestWhenDown() {
        User guest = User.newBuilder().setId("guest").build();
        return (side, channel, options) -> {
            if (channel.equals("users")) {
                options.fallback(f -> f.on(UserServiceGrpc.getGetUserMethod(), (request, status) -> guest));
            }
        };
    }

    /** A customizer may need a channel, as for a fallback that asks another service. */
    @Bean
    BallastCustomizer needsAChannel(GrpcChannelFactory channels) {
        channels.createChannel("users");
        return (side, channel, options) -> {};
    }

    /** Between Spring Security and the chain, it lets a gateway act for somebody else. */
    @Bean
    @GlobalServerInterceptor
    @Order(50)
    ServerInterceptor onBehalfOf() {
        return new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return new ForwardingServerCallListener.SimpleForwardingServerCallListener<>(
                        next.startCall(call, headers)) {
                    @Override
                    public void onHalfClose() {
                        if (SecurityContextHolder.getContext()
                                .getAuthentication()
                                .getName()
                                .equals("gateway")) {
                            SecurityContextHolder.setContext(as("end-user"));
                        }
                        super.onHalfClose();
                    }
                };
            }
        };
    }

    static SecurityContext as(String name) {
        return new SecurityContextImpl(new TestingAuthenticationToken(name, ""));
    }

    @Bean
    GrpcExceptionHandler notFound() {
        Metadata trailers = new Metadata();
        trailers.put(REASON, "deleted");
        return error -> error instanceof NoSuchElementException ? Status.NOT_FOUND.asException(trailers) : null;
    }

    @Bean
    UserDetailsService accounts() {
        return name -> org.springframework.security.core.userdetails.User.withUsername(name)
                .password("{noop}open")
                .roles("USER")
                .build();
    }

    @Bean
    @GlobalServerInterceptor
    AuthenticationProcessInterceptor authentication(GrpcSecurity grpc) throws Exception {
        return grpc.authorizeRequests(requests -> requests.allRequests().authenticated())
                .httpBasic(Customizer.withDefaults())
                .build();
    }

    static class Users extends UserServiceGrpc.UserServiceImplBase {
        @Override
        public void getUser(GetUserRequest request, StreamObserver<User> responses) {
            Authentication caller = SecurityContextHolder.getContext().getAuthentication();
            Deadline deadline = Context.current().getDeadline();
            runs.add(new Run(
                    caller == null ? "nobody" : caller.getName(),
                    deadline == null ? -1 : deadline.timeRemaining(TimeUnit.SECONDS)));
            Runnable answer = () -> {
                responses.onNext(User.newBuilder().setId(request.getId()).build());
                responses.onCompleted();
            };
            switch (request.getId()) {
                case "down" -> throw Status.UNAVAILABLE.asRuntimeException();
                case "missing" -> throw new NoSuchElementException();
                case "broken" -> throw new IllegalStateException("a secret");
                case "held" -> held.add(answer);
                default -> answer.run();
            }
        }

        @Override
        @PreAuthorize("hasRole('ADMIN')")
        public void deleteUser(DeleteUserRequest request, StreamObserver<User> responses) {
            responses.onNext(User.getDefaultInstance());
            responses.onCompleted();
        }
    }
}
