package dev.ballast.grpc;

import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.function.Consumer;

/** The default or the adaptive chain, with options that can change at run time. */
public interface ReloadableInterceptor extends RpcInterceptor {
    /**
     * Replaces all options at once. Calls in flight finish under the old options. They keep their permits, which count
     * against the new limit. Breakers, retry budgets and learned limits keep their state.
     *
     * @param options is applied to the defaults, not to the current options
     * @throws IllegalArgumentException if an option is invalid, in which case nothing changes
     */
    void update(Consumer<? super DefaultChainOptions.Builder> options);
}
