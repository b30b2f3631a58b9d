package dev.ballast.grpc.scenario.harness;

import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.util.List;

/** What carries the scenarios' calls. Implement this to run them on another gRPC stack. */
public interface Transport {
    /** Starts a server, on loopback if it has a socket, that accepts messages of up to {@link #MAX_MESSAGE_BYTES}. */
    Endpoint serve(List<ServerServiceDefinition> services, List<ServerInterceptor> outermostFirst);

    /** The inbound limit of servers and channels, which the interop cases dictate. */
    int MAX_MESSAGE_BYTES = 16 * 1024 * 1024;

    /** A running server. */
    interface Endpoint extends AutoCloseable {
        /** Opens a channel to this server. */
        Channel connect(List<ClientInterceptor> outermostFirst);

        /** Stops the server and its channels without waiting for calls to finish. */
        @Override
        void close();
    }
}
