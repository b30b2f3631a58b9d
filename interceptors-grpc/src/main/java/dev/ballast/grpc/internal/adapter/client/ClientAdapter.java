package dev.ballast.grpc.internal.adapter.client;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.AppliedPolicies;
import dev.ballast.grpc.internal.adapter.exchange.Route;
import dev.ballast.grpc.internal.adapter.exchange.Routes;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.MethodDescriptor;
import java.util.List;

/** Puts client calls through a list of policies. */
public final class ClientAdapter {
    static final CallOptions.Key<AppliedPolicies> APPLIED = CallOptions.Key.create("dev.ballast.applied");

    private final Routes routes;

    public ClientAdapter(List<Policy> policies, Environment environment) {
        routes = new Routes(Side.CLIENT, policies, environment);
    }

    public <Q, R> ClientCall<Q, R> newCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        AppliedPolicies outer = options.getOption(APPLIED);
        Route route = routes.find(method, outer);
        if (route.passesThrough()) {
            DrainingCall<?, ?> draining = options.getOption(DrainingCall.KEY);
            if (draining != null) {
                draining.onPassedThrough();
            }
            return next.newCall(method, options);
        }
        return new InterceptedCall<>(route, method, options.withOption(APPLIED, route.appliedInside(outer)), next);
    }
}
