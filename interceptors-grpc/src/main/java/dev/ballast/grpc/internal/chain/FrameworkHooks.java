package dev.ballast.grpc.internal.chain;

import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Hooks for a framework that installs a chain, such as the Spring Boot starter. */
public interface FrameworkHooks {
    /** For a chain that the user installs without a framework. */
    FrameworkHooks NONE = new FrameworkHooks() {};

    /** Returns the chain's name in log messages. */
    default String name() {
        return "the chain";
    }

    /** Returns extra tags for all meters of the chain, as alternating names and values. */
    default List<String> meterTags() {
        return List.of();
    }

    /** True if the default timeout is skipped for calls with a deadline. An explicit timeout always applies. */
    default boolean deadlineReplacesDefaultTimeout() {
        return false;
    }

    /**
     * Returns an extra stage, if any. It sees each outcome after retry and fallback, but before the circuit breaker and
     * the error handler.
     */
    default @Nullable Policy insideBreaker(DefaultChainOptions options) {
        return null;
    }
}
