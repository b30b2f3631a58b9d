package dev.ballast.grpc.scenario.harness;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Stands outside a server's chain: tells how far a call has come, and notes writes to a closed call. */
final class ServerWatch implements ServerInterceptor {
    static final Metadata.Key<String> CALL_ID = Wire.key("x-call-id");

    private final Set<String> started = ConcurrentHashMap.newKeySet();
    private final Set<String> arrived = ConcurrentHashMap.newKeySet();
    private final Set<String> ended = ConcurrentHashMap.newKeySet();
    private final Queue<String> lateWrites = new ConcurrentLinkedQueue<>();

    boolean hasStarted(String id) {
        return started.contains(id);
    }

    boolean hasArrived(String id) {
        return arrived.contains(id);
    }

    boolean hasEnded(String id) {
        return ended.contains(id);
    }

    void assertNoLateWrites() {
        assertThat(lateWrites).as("writes to a closed server call").isEmpty();
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        String id = Objects.requireNonNullElse(headers.get(CALL_ID), "");
        ServerCall.Listener<Q> listener = next.startCall(watched(call), headers);
        started.add(id);
        if (!call.getMethodDescriptor().getType().clientSendsOneMessage()) {
            arrived.add(id);
        }
        return new SimpleForwardingServerCallListener<>(listener) {
            @Override
            public void onHalfClose() {
                super.onHalfClose();
                arrived.add(id);
            }

            @Override
            public void onCancel() {
                super.onCancel();
                ended.add(id);
            }

            @Override
            public void onComplete() {
                super.onComplete();
                ended.add(id);
            }
        };
    }

    private <Q, R> ServerCall<Q, R> watched(ServerCall<Q, R> call) {
        return new SimpleForwardingServerCall<>(call) {
            private volatile boolean closed;

            @Override
            public void sendMessage(R message) {
                if (closed) {
                    lateWrites.add("a message");
                }
                super.sendMessage(message);
            }

            @Override
            public void close(Status status, Metadata trailers) {
                if (closed) {
                    lateWrites.add("a second close: " + status);
                }
                closed = true;
                super.close(status, trailers);
            }
        };
    }
}
