package dev.ballast.grpc;

import dev.ballast.core.internal.option.Require;
import dev.ballast.grpc.internal.adapter.client.DrainingChannel;
import dev.ballast.grpc.internal.adapter.server.ArrivalTimes;
import io.grpc.BindableService;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.ManagedChannel;
import io.grpc.ServerBuilder;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.util.List;

/** An interceptor for servers and clients alike. One instance may serve both: the two sides share no state. */
public interface RpcInterceptor extends ServerInterceptor, ClientInterceptor {
    /**
     * Intercepts one service and adds JSON support to it. It also does what {@link #compileRules} does.
     *
     * <p><b>This replaces the service's method descriptors.</b> An interceptor outside it, such as one on the server's
     * builder, gets a descriptor that does not equal the generated one, so a guard there must compare
     * {@code getFullMethodName()}. A service that needs no JSON is safer with {@link #applyTo}.
     *
     * @param service the service
     * @return what to add to a server
     * @throws IllegalArgumentException if a validation rule is invalid
     */
    default ServerServiceDefinition wrap(BindableService service) {
        return wrap(service.bindService());
    }

    /**
     * As {@link #wrap(BindableService)}.
     *
     * @param service the service
     * @return what to add to a server
     */
    ServerServiceDefinition wrap(ServerServiceDefinition service);

    /**
     * Compiles a service's validation rules now instead of at each method's first call. It leaves the service as it is.
     *
     * @param service a service that this chain intercepts
     * @throws IllegalArgumentException if a validation rule is invalid
     */
    default void compileRules(BindableService service) {
        compileRules(service.bindService());
    }

    /**
     * As {@link #compileRules(BindableService)}.
     *
     * @param service a service that this chain intercepts
     */
    default void compileRules(ServerServiceDefinition service) {
        var unused = wrap(service);
    }

    /**
     * Intercepts every service of a server, and records when each call arrives. An adaptive bulkhead then knows how
     * long a call waited for the server's executor. With plain {@code intercept}, it knows that only for calls with a
     * deadline.
     *
     * @param <B> the kind of builder
     * @param server the builder
     * @return the same builder
     */
    default <B extends ServerBuilder<?>> B applyTo(B server) {
        Require.present("applyTo's builder", server).addStreamTracerFactory(ArrivalTimes.STAMPS);
        server.intercept(this);
        return server;
    }

    /**
     * Intercepts a channel.
     *
     * @param channel the channel
     * @return a channel to make stubs on
     */
    default Channel wrap(Channel channel) {
        return ClientInterceptors.intercept(channel, this);
    }

    /**
     * Intercepts a channel, and takes over its shutdown. Shut down the channel that this returns: it refuses new calls
     * at once, but lets calls finish that are queued or waiting for a retry.
     *
     * @param channel the channel
     * @return a channel to make stubs on and to shut down
     */
    default ManagedChannel wrap(ManagedChannel channel) {
        return new DrainingChannel(channel, wrap((Channel) channel));
    }

    /**
     * Returns the stages that are enabled for a method. Some of them skip streaming calls.
     *
     * @param fullMethodName as in {@code user.v1.UserService/GetUser}
     * @return the names, outermost first
     */
    List<String> stages(String fullMethodName);
}
