package dev.ballast.grpc;

import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.function.Consumer;

/** The default or the adaptive chain, with options that can change while it serves. */
public interface ReloadableInterceptor extends RpcInterceptor {
    /**
     * Replaces all options at once. Calls in flight end as they began, but keep their permits and count against the new
     * limit. Breakers, retry budgets and learned limits keep their state.
     *
     * @param options changes the defaults, and not the options so far
     * @throws IllegalArgumentException if an option is bad, in which case nothing changes
     */
    void update(Consumer<? super DefaultChainOptions.Builder> options);
}
