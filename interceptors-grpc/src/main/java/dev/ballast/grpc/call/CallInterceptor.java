package dev.ballast.grpc.call;

import java.util.concurrent.CompletionStage;

/** An interceptor as one function, for servers and clients and for every kind of call. */
@FunctionalInterface
public interface CallInterceptor {
    /**
     * Decides a call. It runs once the request of a unary or server-streaming call is there, and at the start of any
     * other. It must not block: to wait, it returns a stage that completes later.
     *
     * @param call the call
     * @param next the ways to go on
     * @return a result that one of {@code next}'s methods gave
     * @throws Exception fails the call as a handler's exception would
     */
    CompletionStage<RpcResult> intercept(RpcCall call, Next next) throws Exception;
}
