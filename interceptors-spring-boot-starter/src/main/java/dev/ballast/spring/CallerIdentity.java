package dev.ballast.spring;

import io.grpc.ForwardingServerCallListener;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import org.springframework.grpc.server.security.GrpcSecurity;
import org.springframework.security.core.context.SecurityContext;
import org.springframework.security.core.context.SecurityContextHolder;

/** Gives a handler its caller's security context, which is thread-local, on whichever thread it runs after a wait. */
final class CallerIdentity {
    private final SecurityContext caller;

    private CallerIdentity(SecurityContext caller) {
        this.caller = caller;
    }

    /** Call it on the thread that starts the call. */
    static <Q, R> ServerCallHandler<Q, R> carriedTo(ServerCallHandler<Q, R> handler) {
        SecurityContext known = GrpcSecurity.SECURITY_CONTEXT_KEY.get();
        if (known == null) {
            return handler;
        }
        CallerIdentity identity = new CallerIdentity(known);
        return (call, headers) -> {
            SecurityContext own = identity.enter();
            try {
                return identity.new Listener<>(handler.startCall(call, headers));
            } finally {
                leave(own);
            }
        };
    }

    private SecurityContext enter() {
        SecurityContext own = SecurityContextHolder.getContext();
        SecurityContextHolder.setContext(caller);
        return own;
    }

    private static void leave(SecurityContext own) {
        if (own.getAuthentication() == null) {
            SecurityContextHolder.clearContext();
        } else {
            SecurityContextHolder.setContext(own);
        }
    }

    private void run(Runnable callback) {
        SecurityContext own = enter();
        try {
            callback.run();
        } finally {
            leave(own);
        }
    }

    private final class Listener<Q> extends ForwardingServerCallListener.SimpleForwardingServerCallListener<Q> {
        Listener(ServerCall.Listener<Q> inner) {
            super(inner);
        }

        @Override
        public void onMessage(Q message) {
            run(() -> super.onMessage(message));
        }

        @Override
        public void onHalfClose() {
            run(super::onHalfClose);
        }

        @Override
        public void onReady() {
            run(super::onReady);
        }

        @Override
        public void onCancel() {
            run(super::onCancel);
        }

        @Override
        public void onComplete() {
            run(super::onComplete);
        }
    }
}
