package dev.ballast.grpc;

import io.grpc.BindableService;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.util.List;

/** An interceptor for servers and clients alike. One instance may serve both: the two sides share no state. */
public interface RpcInterceptor extends ServerInterceptor, ClientInterceptor {
    /**
     * Intercepts one service. Unlike {@code intercept}, this lets the service speak JSON and compiles its validation
     * rules now.
     *
     * @param service the service
     * @return what to add to a server
     * @throws IllegalArgumentException if a validation rule is broken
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
     * Intercepts a channel.
     *
     * @param channel the channel
     * @return a channel to make stubs on
     */
    default Channel wrap(Channel channel) {
        return ClientInterceptors.intercept(channel, this);
    }

    /**
     * Names the stages that are enabled for a method. Some of them leave streaming calls alone.
     *
     * @param fullMethodName as in {@code user.v1.UserService/GetUser}
     * @return the names, outermost first
     */
    List<String> stages(String fullMethodName);
}
