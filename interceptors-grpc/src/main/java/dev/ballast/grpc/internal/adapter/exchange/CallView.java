package dev.ballast.grpc.internal.adapter.exchange;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.call.RpcCall;
import io.grpc.Attributes;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import org.jspecify.annotations.Nullable;

/** A call as a user's function sees it. */
public final class CallView implements RpcCall {
    private final Call call;
    private @Nullable Metadata headers;

    public CallView(Call call) {
        this.call = call;
    }

    @Override
    public String method() {
        return Exchange.of(call).method().name();
    }

    @Override
    public MethodDescriptor<?, ?> descriptor() {
        return Exchange.of(call).method().descriptor();
    }

    @Override
    public Side side() {
        return Exchange.of(call).method().side();
    }

    @Override
    public synchronized Metadata headers() {
        if (headers == null) {
            headers = Outcome.copyOf(call.headers());
        }
        return headers;
    }

    /** Copies the headers with the function's changes so far. Its later changes do not affect the copy. */
    public synchronized Metadata snapshot() {
        return headers == null ? call.headers() : Outcome.copyOf(headers);
    }

    @Override
    public Object request() {
        Object request = call.request();
        if (request == null) {
            throw new IllegalStateException(
                    LogText.of(method()) + " streams its requests, so it has no one request; next.onRequest sees each");
        }
        return ReusableMessage.use(request);
    }

    @Override
    public Attributes attributes() {
        return Exchange.of(call).attributes();
    }

    /** The IP address of a server's caller, or an empty text. */
    public String peer() {
        return call.root().peer();
    }

    @Override
    public String toString() {
        return LogText.of(method());
    }
}
