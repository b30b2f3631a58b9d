package dev.ballast.grpc.internal.adapter;

import dev.ballast.grpc.scenario.harness.Wire;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;

/**
 * Somebody else's interceptor that takes part in every method of gRPC's calls and listeners. It tells {@code around} of
 * each, with its argument, and lets that run it.
 */
public record Witness(Around around) implements ServerInterceptor, ClientInterceptor {
    @FunctionalInterface
    public interface Around {
        void run(String method, Object argument, Runnable proceed);
    }

    private <T> T get(String method, Supplier<T> getter) {
        AtomicReference<T> result = new AtomicReference<>();
        around.run(method, "", () -> result.set(getter.get()));
        return result.get();
    }

    private static String note(Metadata metadata) {
        return String.valueOf(metadata.get(Wire.NOTE));
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        return new SimpleForwardingServerCallListener<>(
                get("startCall", () -> next.startCall(watched(call), headers))) {
            @Override
            public void onMessage(Q message) {
                around.run("onMessage", message, () -> super.onMessage(message));
            }

            @Override
            public void onHalfClose() {
                around.run("onHalfClose", "", super::onHalfClose);
            }

            @Override
            public void onReady() {
                around.run("onReady", "", super::onReady);
            }

            @Override
            public void onEvent(Object event) {
                around.run("onEvent", event, () -> super.onEvent(event));
            }

            @Override
            public void onCancel() {
                around.run("onCancel", "", super::onCancel);
            }

            @Override
            public void onComplete() {
                around.run("onComplete", "", super::onComplete);
            }
        };
    }

    private <Q, R> ServerCall<Q, R> watched(ServerCall<Q, R> call) {
        return new SimpleForwardingServerCall<>(call) {
            @Override
            public void request(int count) {
                around.run("request", "", () -> super.request(count));
            }

            @Override
            public void sendHeaders(Metadata sent) {
                around.run("sendHeaders", note(sent), () -> super.sendHeaders(sent));
            }

            @Override
            public void sendMessage(R message) {
                around.run("sendMessage", message, () -> super.sendMessage(message));
            }

            @Override
            public void close(Status status, Metadata trailers) {
                around.run("close", status + note(trailers), () -> super.close(status, trailers));
            }

            @Override
            public void setCompression(String name) {
                around.run("setCompression", name, () -> super.setCompression(name));
            }

            @Override
            public void setMessageCompression(boolean on) {
                around.run("setMessageCompression", on, () -> super.setMessageCompression(on));
            }

            @Override
            public void setOnReadyThreshold(int bytes) {
                around.run("setOnReadyThreshold", bytes, () -> super.setOnReadyThreshold(bytes));
            }

            @Override
            public void triggerEvent(Object event) {
                around.run("triggerEvent", event, () -> super.triggerEvent(event));
            }
        };
    }

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        return new SimpleForwardingClientCall<>(get("newCall", () -> next.newCall(method, options))) {
            @Override
            public void start(Listener<R> listener, Metadata headers) {
                around.run("start", note(headers), () -> super.start(watched(listener), headers));
            }

            @Override
            public void request(int count) {
                around.run("request", "", () -> super.request(count));
            }

            @Override
            public void sendMessage(Q message) {
                around.run("sendMessage", message, () -> super.sendMessage(message));
            }

            @Override
            public void halfClose() {
                around.run("halfClose", "", super::halfClose);
            }

            @Override
            public void cancel(String message, Throwable cause) {
                around.run("cancel", message, () -> super.cancel(message, cause));
            }

            @Override
            public void setMessageCompression(boolean on) {
                around.run("setMessageCompression", on, () -> super.setMessageCompression(on));
            }
        };
    }

    private <R> ClientCall.Listener<R> watched(ClientCall.Listener<R> listener) {
        return new SimpleForwardingClientCallListener<>(listener) {
            @Override
            public void onHeaders(Metadata headers) {
                around.run("onHeaders", note(headers), () -> super.onHeaders(headers));
            }

            @Override
            public void onMessage(R message) {
                around.run("onMessage", message, () -> super.onMessage(message));
            }

            @Override
            public void onReady() {
                around.run("onReady", "", super::onReady);
            }

            @Override
            public void onClose(Status status, Metadata trailers) {
                around.run("onClose", status.getCode() + note(trailers), () -> super.onClose(status, trailers));
            }
        };
    }
}
