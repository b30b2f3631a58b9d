package dev.ballast.grpc;

import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.chain.PipelineInterceptor;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** One or more Ballast interceptors that run as a single pipeline. */
class Chain extends PipelineInterceptor implements RpcInterceptor {
    Chain(List<Policy> policies, Environment environment) {
        super(policies, environment);
    }

    /** Merges adjacent chains into one, and leaves all other interceptors as they are. */
    static <I> List<I> join(List<? extends I> outermostFirst, Class<I> type) {
        List<I> joined = new ArrayList<>();
        for (I interceptor : outermostFirst) {
            int last = joined.size() - 1;
            if (last >= 0 && joined.get(last) instanceof Chain outer && interceptor instanceof Chain inner) {
                List<Policy> both = Stream.concat(outer.policies().stream(), inner.policies().stream())
                        .toList();
                joined.set(last, type.cast(new Chain(both, outer.environment().or(inner.environment()))));
            } else {
                joined.add(interceptor);
            }
        }
        return List.copyOf(joined);
    }
}
