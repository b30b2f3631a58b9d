package dev.ballast.grpc;

import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.chain.ReloadablePolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.List;
import java.util.function.Consumer;

/** The reloadable interceptor. Updates go to its policy, so they also apply after a merge with adjacent chains. */
final class ReloadableChain extends Chain implements ReloadableInterceptor {
    private final ReloadablePolicy policy;

    ReloadableChain(ReloadablePolicy policy) {
        super(List.of(policy), Environment.current());
        this.policy = policy;
    }

    @Override
    public void update(Consumer<? super DefaultChainOptions.Builder> options) {
        DefaultChainOptions.Builder builder = DefaultChainOptions.builder();
        Require.present("options", options).accept(builder);
        policy.update(builder.build());
    }
}
