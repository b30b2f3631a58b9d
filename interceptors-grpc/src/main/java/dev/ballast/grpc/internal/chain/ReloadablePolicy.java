package dev.ballast.grpc.internal.chain;

import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import dev.ballast.grpc.internal.stage.serializer.SerializerPolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The default chain with options that can be replaced. A call gets the one pipeline that is current as it starts, and
 * so never sees half an update; what calls share stays in the {@link StateRegistry}.
 */
public final class ReloadablePolicy implements Policy {
    private final StateRegistry stateRegistry = StateRegistry.reloadable();
    private final Environment environment;
    private final Installation installation;

    /** The methods that were checked at start-up. Guarded by this object's lock, which keeps installs and updates apart. */
    private final Map<String, GrpcMethod> prepared = new LinkedHashMap<>();

    /** Those of them that a server has registered with or without JSON, which cannot change. Guarded likewise. */
    private final Set<String> wrapped = new HashSet<>();

    /** Every method so far, by side and label. Guarded likewise. */
    private final Map<String, GrpcMethod> seen = new HashMap<>();

    private volatile DefaultChainPolicy current;

    public ReloadablePolicy(DefaultChainOptions options, Environment environment, Installation installation) {
        this.environment = environment;
        this.installation = installation;
        current = new DefaultChainPolicy(options, stateRegistry, environment, installation);
        current.takeOver();
    }

    /** Throws if {@link #update} would. */
    public synchronized void check(DefaultChainOptions options) {
        checked(options);
    }

    public synchronized void update(DefaultChainOptions options) {
        DefaultChainOptions before = current.options;
        current = checked(options);
        ChainLog.updated(installation.name(), before, options);
        current.takeOver();
        stateRegistry.retireUnused(
                () -> seen.values().forEach(method -> current.install(new Plan(method, environment))));
    }

    private DefaultChainPolicy checked(DefaultChainOptions options) {
        DefaultChainPolicy next = new DefaultChainPolicy(options, stateRegistry, environment, installation);
        prepared.forEach((name, method) -> {
            boolean json = current.forMethod(name).serializer != null;
            if (wrapped.contains(name) && json != (next.forMethod(name).serializer != null)) {
                throw new IllegalArgumentException(
                        "serializer.enabled must stay " + json + " for " + name + ", since wrap has fixed it");
            }
            Policy validation = next.forMethod(name).validation;
            if (validation != null) {
                validation.install(new Plan(method, environment));
            }
        });
        return next;
    }

    @Override
    @SuppressWarnings("ReferenceEquality")
    public synchronized void install(Plan plan) {
        DefaultChainPolicy installed = current;
        GrpcMethod method = GrpcMethod.of(plan);
        installed.install(plan);
        seen.put(
                method.side() + " " + method.label(),
                new GrpcMethod(method.side(), method.descriptor(), method.label(), false));
        plan.holdsWhile(() -> current == installed);
        if (method.atStartUp()) {
            prepared.put(method.name(), method);
            String name = method.name();
            Transcoder transcoder = installed.forMethod(name).serializer == null
                    ? plan.get(Transcoder.OPTION)
                    : SerializerPolicy.following(() -> Objects.requireNonNull(current.forMethod(name).serializer));
            plan.set(Transcoder.OPTION, noting(name, transcoder));
        }
    }

    /** Notes when a method is registered with a transcoder. */
    private Transcoder noting(String name, Transcoder transcoder) {
        return new Transcoder() {
            @Override
            public <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method) {
                synchronized (ReloadablePolicy.this) {
                    wrapped.add(name);
                }
                return transcoder.install(method);
            }

            @Override
            public @Nullable Status refuseUninstalled(Metadata headers) {
                return transcoder.refuseUninstalled(headers);
            }
        };
    }

    public StateRegistry stateRegistry() {
        return stateRegistry;
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return current.stages(fullMethodName);
    }

    @Override
    public String toString() {
        return current.toString();
    }
}
