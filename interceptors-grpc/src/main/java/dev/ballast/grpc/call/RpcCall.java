package dev.ballast.grpc.call;

import dev.ballast.core.CallInfo;
import dev.ballast.core.Side;
import io.grpc.Attributes;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;

/** A call, as a user's function sees it. */
public interface RpcCall extends CallInfo {
    /** {@return the full method name, as in {@code user.v1.UserService/GetUser}} */
    @Override
    String method();

    /** {@return the method's descriptor, which has the call type} */
    MethodDescriptor<?, ?> descriptor();

    /** {@return the side on which the function runs} */
    @Override
    Side side();

    /** {@return a copy of the request headers; an interceptor's changes to it are passed on by {@link Next#proceed}} */
    @Override
    Metadata headers();

    /**
     * Returns the request of a unary or server-streaming call.
     *
     * @return the request message
     * @throws IllegalStateException if requests are streamed, so that such a call cannot bypass a check of the request;
     *     {@link Next#onRequest} sees the requests of every kind of call
     */
    @Override
    Object request();

    /** {@return on a server the transport's attributes, such as the peer's address; on a client none} */
    Attributes attributes();
}
