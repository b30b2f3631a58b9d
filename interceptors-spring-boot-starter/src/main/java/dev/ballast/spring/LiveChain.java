package dev.ballast.spring;

import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.chain.FrameworkHooks;
import dev.ballast.grpc.internal.chain.PipelineInterceptor;
import dev.ballast.grpc.internal.chain.ReloadablePolicy;
import dev.ballast.grpc.internal.library.MinimumVersions;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The chain of the server or of one channel, whose options can be replaced while it runs. */
final class LiveChain extends PipelineInterceptor {
    final ReloadablePolicy policy;

    private LiveChain(ReloadablePolicy policy) {
        super(List.of(policy), Environment.current());
        this.policy = policy;
    }

    private static LiveChain of(DefaultChainOptions options, FrameworkHooks hooks) {
        MinimumVersions.check();
        return new LiveChain(new ReloadablePolicy(options, Environment.current(), hooks));
    }

    static LiveChain ofServer(DefaultChainOptions options) {
        return of(options, new FrameworkHooks() {
            @Override
            public String name() {
                return "the server's chain";
            }

            @Override
            public Policy insideBreaker(DefaultChainOptions methodOptions) {
                return new RelayPolicy(methodOptions);
            }
        });
    }

    /** {@code tag} names the channel in meters. */
    static LiveChain ofChannel(DefaultChainOptions options, String name, String tag) {
        return of(options, new FrameworkHooks() {
            @Override
            public String name() {
                return "the chain of the channel " + name;
            }

            @Override
            public List<String> meterTags() {
                return List.of("channel", tag);
            }

            @Override
            public boolean deadlineReplacesDefaultTimeout() {
                return true;
            }
        });
    }

    Map<String, Object> describe() {
        StateRegistry stateRegistry = policy.stateRegistry();
        return new TreeMap<>(Map.of(
                "settings",
                toString(),
                "bulkheads",
                stateRegistry.inspect("bulkhead"),
                "breakers",
                stateRegistry.inspect("circuitBreaker")));
    }
}
