package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.grpc.internal.adapter.exchange.GrpcInternals;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** Notes that an attempt's credentials have failed. The status alone can look just like that of a refused connection. */
final class WatchedCredentials extends CallCredentials {
    private final CallCredentials users;
    private volatile boolean failed;

    private WatchedCredentials(CallCredentials users) {
        this.users = users;
    }

    /** Watches a call's credentials, unless something further in may cast or compare the application's own object. */
    static CallOptions addTo(CallOptions options, Channel next) {
        CallCredentials users = options.getCredentials();
        return users != null && !GrpcInternals.mayChooseExecutor(users) && GrpcInternals.hasNoInterceptors(next)
                ? options.withCallCredentials(new WatchedCredentials(users))
                : options;
    }

    /** The credentials as the application gave them. */
    static @Nullable CallCredentials usersIn(CallOptions options) {
        return options.getCredentials() instanceof WatchedCredentials watched
                ? watched.users
                : options.getCredentials();
    }

    static boolean haveFailed(@Nullable CallOptions options) {
        return options != null && options.getCredentials() instanceof WatchedCredentials watched && watched.failed;
    }

    @Override
    public void applyRequestMetadata(RequestInfo request, Executor executor, MetadataApplier applier) {
        users.applyRequestMetadata(request, executor, new MetadataApplier() {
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
