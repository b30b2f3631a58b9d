package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;

import dev.ballast.grpc.RpcInterceptor;
import io.grpc.Context;
import java.time.Duration;

/** The snippets of docs/rate-limit.md. */
final class RateLimitExamples {
    private static final Context.Key<String> USER = CustomInterceptorExamples.USER;

    private RateLimitExamples() {}

    static RpcInterceptor forTheInstance() {
        RpcInterceptor limited = chain(createRateLimitInterceptor(r -> r.limit(100)), createDefaultInterceptors());
        return limited;
    }

    static RpcInterceptor forEachUser(RpcInterceptor requireToken) {
        RpcInterceptor perUser = createRateLimitInterceptor(
                r -> r.limit(20).period(Duration.ofMinutes(1)).key(call -> USER.get()));
        RpcInterceptor limited = chain(requireToken, perUser, createDefaultInterceptors());
        return limited;
    }
}
