package dev.ballast.armeria.internal.connect;

import com.linecorp.armeria.common.HttpHeaders;
import com.linecorp.armeria.server.ServiceRequestContext;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.netty.util.AttributeKey;
import java.util.Objects;

/**
 * Remembers the response headers of Connect calls. When a call fails before its first message, Armeria mixes them
 * into the trailers (unary) or drops them (streams). Other calls pass this interceptor unwrapped.
 */
public final class SentHeaders implements ServerInterceptor {
    private static final AttributeKey<HttpHeaders> KEY = AttributeKey.valueOf(SentHeaders.class, "KEY");

    static void startRecording(ServiceRequestContext ctx) {
        ctx.setAttr(KEY, HttpHeaders.of());
    }

    /** Empty where no headers were sent, or the service lacks this interceptor. */
    static HttpHeaders of(ServiceRequestContext ctx) {
        return Objects.requireNonNullElse(ctx.attr(KEY), HttpHeaders.of());
    }

    @Override
    public <I, O> ServerCall.Listener<I> interceptCall(
            ServerCall<I, O> call, Metadata requestHeaders, ServerCallHandler<I, O> next) {
        ServiceRequestContext ctx = ServiceRequestContext.currentOrNull();
        if (ctx == null || !ctx.hasAttr(KEY)) {
            return next.startCall(call, requestHeaders);
        }
        return next.startCall(
                new SimpleForwardingServerCall<>(call) {
                    @Override
                    public void sendHeaders(Metadata headers) {
                        ctx.setAttr(KEY, ResponseMetadata.custom(ResponseMetadata.toHeaders(headers)));
                        super.sendHeaders(headers);
                    }
                },
                requestHeaders);
    }
}
