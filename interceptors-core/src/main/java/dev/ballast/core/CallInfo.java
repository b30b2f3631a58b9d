package dev.ballast.core;

import io.grpc.Metadata;

/** What a function among a policy's options may know of a call. */
public interface CallInfo {
    /** {@return the full method name, as in {@code user.v1.UserService/GetUser}} */
    String method();

    /** {@return the side on which the function stands} */
    Side side();

    /** {@return a copy of the request headers} */
    Metadata headers();

    /**
     * Gives the request of a unary or server-streaming call.
     *
     * @return the request message
     * @throws IllegalStateException where requests are streamed
     */
    Object request();
}
