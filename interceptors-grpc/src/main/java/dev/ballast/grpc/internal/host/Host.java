package dev.ballast.grpc.internal.host;

import org.jspecify.annotations.Nullable;

/** A kind of server, found with {@link java.util.ServiceLoader}. */
public interface Host {
    /** The call that this thread is starting, or null if this kind of server does not serve it. */
    @Nullable
    HostedCall current();
}
