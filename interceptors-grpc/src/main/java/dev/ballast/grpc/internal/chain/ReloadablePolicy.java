package dev.ballast.grpc.internal.chain;

import dev.ballast.core.internal.pipeline.Memory;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.internal.stage.serializer.SerializerPolicy;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * The default chain with options that can be replaced. A call gets the one pipeline that is current as it starts, and
 * so never sees half an update; what calls share stays in the {@link Memory}.
 */
public final class ReloadablePolicy implements Policy {
    private final Memory memory = Memory.lasting();
    private final Environment environment;

    /** The methods that were added with {@code wrap}. Guarded by this object's lock, which keeps installs and updates apart. */
    private final Map<String, GrpcMethod> wrapped = new LinkedHashMap<>();

    /** Every method so far, by side and label. Guarded likewise. */
    private final Map<String, GrpcMethod> seen = new HashMap<>();

    private volatile DefaultChainPolicy current;

    public ReloadablePolicy(DefaultChainOptions options, Environment environment) {
        this.environment = environment;
        current = new DefaultChainPolicy(options, memory);
    }

    /** Throws if {@link #update} would. */
    public synchronized void check(DefaultChainOptions options) {
        checked(options);
    }

    public synchronized void update(DefaultChainOptions options) {
        current = checked(options);
        current.takeOver();
        memory.renew(() -> seen.values().forEach(method -> current.install(new Plan(method, environment))));
    }

    private DefaultChainPolicy checked(DefaultChainOptions options) {
        DefaultChainPolicy next = new DefaultChainPolicy(options, memory);
        wrapped.forEach((name, method) -> {
            boolean json = current.serializer(name) != null;
            if (json != (next.serializer(name) != null)) {
                throw new IllegalArgumentException(
                        "serializer.enabled must stay " + json + " for " + name + ", since wrap has fixed it");
            }
            Policy validation = next.validation(name);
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
            wrapped.put(method.name(), method);
            if (installed.serializer(method.name()) != null) {
                SerializerPolicy.follow(plan, () -> Objects.requireNonNull(current.serializer(method.name())));
            }
        }
    }

    public Memory memory() {
        return memory;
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
