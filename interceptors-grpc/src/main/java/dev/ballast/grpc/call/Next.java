package dev.ballast.grpc.call;

import io.grpc.Context;
import io.grpc.Status;
import java.util.concurrent.CompletionStage;
import java.util.function.UnaryOperator;

/** What a {@link CallInterceptor} can do with its call, from any thread. Ballast alone implements this. */
public interface Next {
    /**
     * Goes on to the inner interceptors and the handler or the server, with the call's headers as they are now. It
     * may be called once. The work starts when the interceptor's function has returned.
     *
     * <p>What the function has put on the thread goes with the call: the MDC, the gRPC context's values, OpenTelemetry's context
     * and registered thread-locals. From another thread only the MDC is added, and not if that thread
     * seems to be at work for another call.
     *
     * @return the call's result, which completes normally whatever its status
     */
    CompletionStage<RpcResult> proceed();

    /**
     * Answers the call.
     *
     * @param response a message of the method's response type
     * @return the result to return
     */
    CompletionStage<RpcResult> respond(Object response);

    /**
     * Fails the call.
     *
     * @param status any but OK
     * @return the result to return
     */
    CompletionStage<RpcResult> fail(Status status);

    /**
     * Sees every request, of every kind of call, before anything inside does. Call it before {@link #proceed}.
     *
     * @param filter gives the message to pass on, or throws to fail the call
     * @return this
     */
    Next onRequest(UnaryOperator<Object> filter);

    /**
     * Sees every response from inside, of every kind of call, before the caller does. Call it before {@link #proceed}.
     *
     * @param filter gives the message to pass on, or throws to fail the call
     * @return this
     */
    Next onResponse(UnaryOperator<Object> filter);

    /**
     * Adds a value to the gRPC context of everything inside, such as the user who was authenticated. Call it before
     * {@link #proceed}.
     *
     * @param <T> the value's type
     * @param key the key to read it with
     * @param value the value
     * @return this
     */
    <T> Next withValue(Context.Key<T> key, T value);
}
