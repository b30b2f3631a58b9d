package dev.ballast.core;

import io.grpc.Metadata;

/** A call, as seen by a function that is set in a stage's options. */
public interface CallInfo {
    /** {@return the full method name, as in {@code user.v1.UserService/GetUser}} */
    String method();

    /** {@return the side on which the function runs} */
    Side side();

    /** {@return a copy of the request headers} */
    Metadata headers();

    /**
     * Returns the request of a unary or server-streaming call.
     *
     * @return the request message
     * @throws IllegalStateException if requests are streamed
     */
    Object request();
}
