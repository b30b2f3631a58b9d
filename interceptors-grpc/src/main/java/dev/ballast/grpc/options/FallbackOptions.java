package dev.ballast.grpc.options;

import dev.ballast.core.ResilienceOptions;
import dev.ballast.core.internal.option.FailureCodes;
import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import dev.ballast.grpc.call.RpcCall;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Which failures are replaced by a fallback response, and how it is produced. Immutable. */
public final class FallbackOptions extends ResilienceOptions {
    private final @Nullable BiFunction<RpcCall, Status, @Nullable CompletionStage<?>> handler;
    private final Map<String, BiFunction<RpcCall, Status, @Nullable CompletionStage<?>>> methodHandlers;
    private final Set<Status.Code> codes;

    private FallbackOptions(Builder builder) {
        super(builder);
        handler = builder.handler;
        methodHandlers = builder.methodHandlers;
        codes = builder.codes;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return a builder with these values} */
    public Builder toBuilder() {
        return new Builder(this);
    }

    /** {@return the handler for methods that have none of their own, if any} */
    public @Nullable BiFunction<RpcCall, Status, @Nullable CompletionStage<?>> handler() {
        return handler;
    }

    /** {@return the handlers of single methods, by full method name} */
    public Map<String, BiFunction<RpcCall, Status, @Nullable CompletionStage<?>>> methodHandlers() {
        return methodHandlers;
    }

    /** {@return the codes that trigger the fallback} */
    public Set<Status.Code> codes() {
        return codes;
    }

    @Override
    public String toString() {
        return new OptionsText("fallback")
                .flag("handler", handler)
                .with("on", methodHandlers.isEmpty() ? null : new TreeSet<>(methodHandlers.keySet()))
                .with("codes", codes)
                .with("skipStreaming", skipStreaming())
                .toString();
    }

    /** Sets the options of the fallback stage. */
    public static final class Builder extends ResilienceOptions.Builder<Builder> {
        private @Nullable BiFunction<RpcCall, Status, @Nullable CompletionStage<?>> handler;
        private Map<String, BiFunction<RpcCall, Status, @Nullable CompletionStage<?>>> methodHandlers = Map.of();
        private Set<Status.Code> codes = FailureCodes.UNHEALTHY;

        private Builder() {
            super(null);
        }

        private Builder(FallbackOptions from) {
            super(from);
            handler = from.handler;
            methodHandlers = from.methodHandlers;
            codes = from.codes;
        }

        /**
         * Sets the fallback for all methods that have none of their own. If it returns null or the wrong type, the
         * caller gets the original failure. If it throws, the call fails with that exception.
         *
         * @param handler returns the response; it must not block
         * @return this builder
         */
        public Builder handler(BiFunction<? super RpcCall, Status, ? extends @Nullable Object> handler) {
            Require.present("fallback.handler", handler);
            this.handler = (call, status) -> CompletableFuture.completedFuture(handler.apply(call, status));
            return this;
        }

        /**
         * As {@link #handler}, which it replaces, for an answer that takes time.
         *
         * @param handler returns a future of the response
         * @return this builder
         */
        public Builder asyncHandler(
                BiFunction<? super RpcCall, Status, ? extends @Nullable CompletionStage<?>> handler) {
            Require.present("fallback.asyncHandler", handler);
            this.handler = handler::apply;
            return this;
        }

        /**
         * Sets a typed fallback for one method.
         *
         * @param <Q> the request type
         * @param <R> the response type
         * @param method a unary or server-streaming method
         * @param handler returns the response; it must not block
         * @return this builder
         */
        public <Q, R> Builder on(
                MethodDescriptor<Q, R> method, BiFunction<? super Q, Status, ? extends @Nullable R> handler) {
            Require.present("fallback.on's handler", handler);
            if (!Require.present("fallback.on's method", method).getType().clientSendsOneMessage()) {
                throw Require.invalid("fallback.on's method", "unary or server-streaming", method.getFullMethodName());
            }
            Map<String, BiFunction<RpcCall, Status, @Nullable CompletionStage<?>>> more = new HashMap<>(methodHandlers);
            more.put(method.getFullMethodName(), (call, status) -> {
                @SuppressWarnings("unchecked") // This handler only gets calls of this method.
                Q request = (Q) call.request();
                return CompletableFuture.completedFuture(handler.apply(request, status));
            });
            methodHandlers = Map.copyOf(more);
            return this;
        }

        /**
         * Sets the codes that trigger the fallback. Default: the breaker's default failures and RESOURCE_EXHAUSTED, so
         * that a caller's mistake or an auth failure is never hidden.
         *
         * @param codes one or more, not OK
         * @return this builder
         */
        public Builder codes(Status.Code... codes) {
            this.codes = Require.failureCodes("fallback.codes", codes);
            return this;
        }

        /** {@return the options} */
        public FallbackOptions build() {
            if (handler == null && methodHandlers.isEmpty()) {
                throw Require.invalid("fallback.handler", "set by handler, asyncHandler or on", "not set");
            }
            return new FallbackOptions(this);
        }
    }
}
