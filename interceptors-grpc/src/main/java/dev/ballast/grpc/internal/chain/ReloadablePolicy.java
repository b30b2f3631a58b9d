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
 * The default chain with options that can be replaced. A call uses the pipeline that is current when it starts, so it
 * never sees a partial update. State that calls share survives updates in the {@link StateRegistry}.
 */
public final class ReloadablePolicy implements Policy {
    private final StateRegistry stateRegistry = StateRegistry.reloadable();
    private final Environment environment;
    private final FrameworkHooks hooks;

    // This object's lock guards the next three collections, and keeps installs and updates from overlapping.

    /** The methods that were checked at start-up. Each update checks them again. */
    private final Map<String, GrpcMethod> preparedMethods = new LinkedHashMap<>();

    /** The methods whose marshallers a server has registered. No update can turn JSON on or off for them. */
    private final Set<String> wrappedMethods = new HashSet<>();

    /** Every method that has been installed, by side and label. */
    private final Map<String, GrpcMethod> installedMethods = new HashMap<>();

    private volatile DefaultChainPolicy current;

    public ReloadablePolicy(DefaultChainOptions options, Environment environment, FrameworkHooks hooks) {
        this.environment = environment;
        this.hooks = hooks;
        current = new DefaultChainPolicy(options, stateRegistry, environment, hooks);
        current.activate();
    }

    /** Throws if {@link #update} would reject these options. */
    public synchronized void check(DefaultChainOptions options) {
        createAndCheck(options);
    }

    public synchronized void update(DefaultChainOptions options) {
        DefaultChainOptions before = current.options;
        current = createAndCheck(options);
        ChainLog.logUpdate(hooks.name(), before, options);
        current.activate();
        stateRegistry.retireUnused(
                () -> installedMethods.values().forEach(method -> current.install(new Plan(method, environment))));
    }

    private DefaultChainPolicy createAndCheck(DefaultChainOptions options) {
        DefaultChainPolicy next = new DefaultChainPolicy(options, stateRegistry, environment, hooks);
        preparedMethods.forEach((name, method) -> {
            boolean hasJson = current.forMethod(name).serializer != null;
            if (wrappedMethods.contains(name) && hasJson != (next.forMethod(name).serializer != null)) {
                throw new IllegalArgumentException(
                        "serializer.enabled must stay " + hasJson + " for " + name + ", since wrap has fixed it");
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
        installedMethods.put(
                method.side() + " " + method.label(),
                new GrpcMethod(method.side(), method.descriptor(), method.label(), false));
        plan.validWhile(() -> current == installed);
        if (method.atStartUp()) {
            preparedMethods.put(method.name(), method);
            String name = method.name();
            Transcoder transcoder = installed.forMethod(name).serializer == null
                    ? plan.get(Transcoder.OPTION)
                    : SerializerPolicy.reloadableTranscoder(
                            () -> Objects.requireNonNull(current.forMethod(name).serializer));
            plan.set(Transcoder.OPTION, recordingWrap(name, transcoder));
        }
    }

    /** Decorates a transcoder so that it adds the method to {@link #wrappedMethods} when it is installed. */
    private Transcoder recordingWrap(String name, Transcoder transcoder) {
        return new Transcoder() {
            @Override
            public <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method) {
                synchronized (ReloadablePolicy.this) {
                    wrappedMethods.add(name);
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
