package dev.ballast.grpc.call;

import java.util.concurrent.CompletionStage;

/** An interceptor as one function, for servers and clients and for every kind of call. */
@FunctionalInterface
public interface CallInterceptor {
    /**
     * Handles a call. For a unary or server-streaming call it runs when the request has arrived, and for other calls at
     * their start. It must not block: to wait, it returns a {@code CompletionStage} that completes later.
     *
     * @param call the call
     * @param next proceeds with the call, answers it or fails it
     * @return a result from one of {@code next}'s methods
     * @throws Exception fails the call as a handler's exception would
     */
    CompletionStage<RpcResult> intercept(RpcCall call, Next next) throws Exception;
}
