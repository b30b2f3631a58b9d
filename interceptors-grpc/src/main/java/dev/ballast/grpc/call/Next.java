package dev.ballast.grpc.call;

import io.grpc.Context;
import io.grpc.Status;
import java.util.concurrent.CompletionStage;
import java.util.function.UnaryOperator;

/** What a {@link CallInterceptor} can do with its call, from any thread. Only Ballast implements this. */
public interface Next {
    /**
     * Passes the call to the inner interceptors and the handler or the server, with the call's current headers. It may
     * be called once. The work starts when the interceptor's function has returned.
     *
     * <p>Thread-local state that the function has set is propagated with the call: the MDC, the gRPC context's values,
     * OpenTelemetry's context and registered thread-locals. If this is called from another thread, only that thread's
     * MDC is added, and only if the thread does not appear to be running another call.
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
     * Filters each request, streamed or not, before the inner interceptors. Call it before {@link #proceed}.
     *
     * @param filter returns the message to pass on, or throws to fail the call
     * @return this
     */
    Next onRequest(UnaryOperator<Object> filter);

    /**
     * Filters each response from the inner interceptors, streamed or not. Call it before {@link #proceed}.
     *
     * @param filter returns the message to pass on, or throws to fail the call
     * @return this
     */
    Next onResponse(UnaryOperator<Object> filter);

    /**
     * Adds a value to the gRPC context of the inner interceptors and the handler, such as the authenticated user. Call
     * it before {@link #proceed}.
     *
     * @param <T> the value's type
     * @param key the key to read it with
     * @param value the value
     * @return this
     */
    <T> Next withValue(Context.Key<T> key, T value);
}
