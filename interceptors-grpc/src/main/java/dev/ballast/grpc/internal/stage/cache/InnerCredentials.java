package dev.ballast.grpc.internal.stage.cache;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.state.PerHost;
import io.grpc.Metadata;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Finds out whether a method's calls to one server get a credential inside the cache, where it is no part of the key.
 * Once one has, the cache cannot tell callers apart: a call that has none yet may get one too.
 */
final class InnerCredentials implements PerHost.State {
    private final Callers callers;
    private final Consumer<String> report;
    private volatile boolean found;

    /** {@code report} hears what was added. */
    InnerCredentials(Callers callers, Consumer<String> report) {
        this.callers = callers;
        this.report = report;
    }

    boolean found() {
        return found;
    }

    @Override
    public boolean isIdle() {
        return !found;
    }

    /** The same way down, which also compares what a call sends with what the cache has seen of it. */
    Downstream watching(Downstream next) {
        return (call, reply) -> new ChildCall(call, reply) {
            @Override
            public void sent(Metadata headers, @Nullable Object credentials) {
                check(call, headers, credentials);
                super.sent(headers, credentials);
            }
        }.run(next);
    }

    private void check(Call seen, Metadata headers, @Nullable Object credentials) {
        String added = found ? null : callers.credentialAdded(seen, headers, credentials);
        if (added != null) {
            found = true;
            report.accept(added);
        }
    }
}
