package dev.ballast.grpc.internal.chain;

import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a framework that installs a chain, such as the Spring Boot starter, adds to the user's options. */
public interface Installation {
    /** For a chain that the user has installed. */
    Installation BY_HAND = new Installation() {};

    /** Names the chain in the log. */
    default String name() {
        return "the chain";
    }

    /** Further tags for all meters of the chain, as names and values. */
    default List<String> meterTags() {
        return List.of();
    }

    /** Whether a call with a deadline is spared a timeout whose duration nobody has set. */
    default boolean deadlineReplacesDefaultTimeout() {
        return false;
    }

    /** A stage that sees a call's outcome after retry and fallback, and before breaker and errorHandler judge it. */
    default @Nullable Policy insideBreaker(DefaultChainOptions options) {
        return null;
    }
}
