package dev.ballast.examples.spring;

import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import org.springframework.grpc.server.security.GrpcSecurity;
import org.springframework.grpc.server.security.SecurityContextServerInterceptor;
import org.springframework.security.core.context.SecurityContext;
import org.springframework.security.core.context.SecurityContextHolder;

/** Fills Spring Security's thread-local holder from the gRPC context, on whichever thread an attempt runs. */
final class AttemptSecurityContext implements ServerInterceptor {
    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        SecurityContext caller = GrpcSecurity.SECURITY_CONTEXT_KEY.get();
        if (caller == null) {
            return next.startCall(call, headers);
        }
        SecurityContextHolder.setContext(caller);
        try {
            return new SecurityContextServerInterceptor().interceptCall(call, headers, next);
        } finally {
            SecurityContextHolder.clearContext();
        }
    }
}
