package dev.ballast.examples.docs;

import static dev.ballast.grpc.Interceptors.createInterceptor;

import dev.ballast.examples.user.v1.User;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletionStage;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.MDC;

/** The snippets of docs/custom-interceptors.md. */
final class CustomInterceptorExamples {
    static final Metadata.Key<String> AUTHORIZATION =
            Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
    static final Context.Key<String> USER = Context.key("user");

    private CustomInterceptorExamples() {}

    static RpcInterceptor requireToken(Function<@Nullable String, Optional<String>> userOf) {
        RpcInterceptor requireToken =
                createInterceptor((call, next) -> userOf.apply(call.headers().get(AUTHORIZATION))
                        .map(user -> next.withValue(USER, user).proceed())
                        .orElseGet(() -> next.fail(Status.UNAUTHENTICATED)));
        return requireToken;
    }

    static RpcInterceptor addToken(Supplier<CompletionStage<String>> tokens) {
        RpcInterceptor addToken = createInterceptor((call, next) -> tokens.get().thenCompose(token -> {
            call.headers().put(AUTHORIZATION, "Bearer " + token);
            return next.proceed();
        }));
        return addToken;
    }

    static RpcInterceptor redact() {
        UnaryOperator<Object> withoutHash = message -> message instanceof User user
                ? user.toBuilder().clearPasswordHash().build()
                : message;
        RpcInterceptor redact =
                createInterceptor((call, next) -> next.onResponse(withoutHash).proceed());
        return redact;
    }

    static RpcInterceptor logId() {
        RpcInterceptor logId = createInterceptor((call, next) -> {
            MDC.put("id", UUID.randomUUID().toString());
            return next.proceed();
        });
        return logId;
    }

    static RpcInterceptor audit(Consumer<String> auditLog) {
        RpcInterceptor audit = createInterceptor((call, next) -> next.proceed().thenApply(result -> {
            auditLog.accept(call.method() + " " + result.status().getCode());
            return result;
        }));
        return audit;
    }
}
