package dev.ballast.grpc.internal.adapter.exchange;

import com.google.protobuf.Descriptors;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import io.grpc.MethodDescriptor;
import io.grpc.protobuf.ProtoMethodDescriptorSupplier;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Builds and caches the {@link Route} for each method of one side.
 *
 * <p>This also bounds all per-method state. Callers of a catch-all registry can invent method names, so beyond a limit
 * methods share the label {@code other} and are resolved again for each call. Methods from a .proto file have a
 * separate limit, so invented names cannot crowd them out.
 */
public final class Routes {
    private static final String OTHER = "other";
    private static final int MAX_DECLARED = 10_000;
    private static final int MAX_UNDECLARED = 256;

    private static final Pattern PLAIN_NAME = Pattern.compile("[\\w.-]{1,200}/[\\w.-]{1,100}");

    private final Side side;
    private final List<Policy> policies;
    private final Environment environment;

    private final ConcurrentMap<List<Policy>, Routes> subsets = new ConcurrentHashMap<>();
    private final ConcurrentMap<String, Route> routes = new ConcurrentHashMap<>();
    private final Set<String> undeclared = ConcurrentHashMap.newKeySet();

    public Routes(Side side, List<Policy> policies, Environment environment) {
        this.side = side;
        this.policies = policies;
        this.environment = environment;
    }

    /** The route for a call, without the policies that it has passed already. */
    public Route find(MethodDescriptor<?, ?> method, @Nullable AppliedPolicies passed) {
        if (passed != null) {
            List<Policy> rest = policies.stream()
                    .filter(policy -> !passed.includes(policy, method.getFullMethodName()))
                    .toList();
            if (rest.size() < policies.size()) {
                return subsets.computeIfAbsent(rest, key -> new Routes(side, key, environment))
                        .find(method, null);
            }
        }
        return lookUp(method, false);
    }

    /** The route for a server's method that is being registered. Policies check what they can, and may throw. */
    public Route prepare(MethodDescriptor<?, ?> method) {
        return lookUp(method, true);
    }

    private static boolean isDeclared(MethodDescriptor<?, ?> method) {
        if (!(method.getSchemaDescriptor() instanceof ProtoMethodDescriptorSupplier schema)) {
            return false;
        }
        Descriptors.MethodDescriptor declared;
        try {
            declared = schema.getMethodDescriptor();
        } catch (LinkageError generated) {
            // An imported file needs a newer protobuf. Calls still work, unless a stage reads the descriptor.
            return true;
        }
        return declared != null
                && method.getFullMethodName().equals(declared.getService().getFullName() + "/" + declared.getName());
    }

    private Route lookUp(MethodDescriptor<?, ?> method, boolean atStartUp) {
        String name = method.getFullMethodName();
        Route known = routes.get(name);
        if (known != null
                && known.method().descriptor() == method
                && known.pipeline().current().getAsBoolean()
                && !atStartUp) {
            return known;
        }
        boolean named = known != null || getsOwnLabel(method, atStartUp);
        Route route = resolve(new GrpcMethod(side, method, named ? name : OTHER, atStartUp));
        if (named) {
            routes.put(name, route);
        }
        return route;
    }

    private boolean getsOwnLabel(MethodDescriptor<?, ?> method, boolean atStartUp) {
        if (atStartUp || isDeclared(method)) {
            return routes.size() < MAX_DECLARED;
        }
        String name = method.getFullMethodName();
        if (undeclared.size() < MAX_UNDECLARED && PLAIN_NAME.matcher(name).matches()) {
            undeclared.add(name);
        }
        return undeclared.contains(name);
    }

    private Route resolve(GrpcMethod method) {
        Plan plan = new Plan(method, environment);
        policies.forEach(policy -> policy.install(plan));
        return new Route(method, plan.build(), new AppliedPolicies(method.name(), policies, null, null));
    }
}
