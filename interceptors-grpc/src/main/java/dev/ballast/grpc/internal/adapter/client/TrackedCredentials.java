package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.grpc.internal.adapter.exchange.GrpcInternals;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** Records that an attempt's credentials have failed. The status alone can look just like a refused connection's. */
final class TrackedCredentials extends CallCredentials {
    private final CallCredentials original;
    private volatile boolean failed;

    private TrackedCredentials(CallCredentials original) {
        this.original = original;
    }

    /** Wraps a call's credentials, unless an inner interceptor or grpc-java might cast or compare the original. */
    static CallOptions addTo(CallOptions options, Channel next) {
        CallCredentials original = options.getCredentials();
        return original != null && !GrpcInternals.mayChooseExecutor(original) && GrpcInternals.hasNoInterceptors(next)
                ? options.withCallCredentials(new TrackedCredentials(original))
                : options;
    }

    /** The credentials as the application gave them. */
    static @Nullable CallCredentials unwrap(CallOptions options) {
        return options.getCredentials() instanceof TrackedCredentials tracked
                ? tracked.original
                : options.getCredentials();
    }

    static boolean haveFailed(@Nullable CallOptions options) {
        return options != null && options.getCredentials() instanceof TrackedCredentials tracked && tracked.failed;
    }

    @Override
    public void applyRequestMetadata(RequestInfo request, Executor executor, MetadataApplier applier) {
        original.applyRequestMetadata(request, executor, new MetadataApplier() {
            @Override
            public void apply(Metadata headers) {
                applier.apply(headers);
            }

            @Override
            public void fail(Status status) {
                failed = true;
                applier.fail(status);
            }
        });
    }
}
