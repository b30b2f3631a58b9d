package dev.ballast.grpc.internal.stage.cache;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.state.PerHost;
import io.grpc.Metadata;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Detects whether an interceptor inside the cache adds a credential to one method's calls to one host. Such a
 * credential is not in the cache key. After the first detection the cache cannot distinguish callers, because any later
 * call may get a credential too.
 */
final class InnerCredentialDetector implements PerHost.State {
    private final CallerIdentifier callers;
    private final Consumer<String> onFound;
    private volatile boolean found;

    /** {@code onFound} receives a description of the added credential. */
    InnerCredentialDetector(CallerIdentifier callers, Consumer<String> onFound) {
        this.callers = callers;
        this.onFound = onFound;
    }

    boolean found() {
        return found;
    }

    @Override
    public boolean isIdle() {
        return !found;
    }

    /** Decorates {@code next} so that the credentials that each call sends are compared with those it has here. */
    Downstream monitor(Downstream next) {
        return (call, reply) -> new ChildCall(call, reply) {
            @Override
            public void onHeadersSent(Metadata headers, @Nullable Object credentials) {
                check(call, headers, credentials);
                super.onHeadersSent(headers, credentials);
            }
        }.run(next);
    }

    private void check(Call call, Metadata headers, @Nullable Object credentials) {
        String added = found ? null : callers.findAddedCredential(call, headers, credentials);
        if (added != null) {
            found = true;
            onFound.accept(added);
        }
    }
}
