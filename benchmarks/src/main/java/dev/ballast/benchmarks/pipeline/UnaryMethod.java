package dev.ballast.benchmarks.pipeline;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.time.Environment;
import java.util.List;

/** A unary method that exists only as a name. */
public record UnaryMethod(Side side, String bareName, boolean idempotent) implements MethodInfo {
    public UnaryMethod(Side side, String bareName) {
        this(side, bareName, true);
    }

    /** This method's pipeline, with the policies outermost first. */
    public Pipeline through(List<Policy> policies, Environment environment) {
        Plan plan = new Plan(this, environment);
        policies.forEach(policy -> policy.install(plan));
        return plan.build();
    }

    @Override
    public String name() {
        return "ballast.bench.v1.EchoService/" + bareName;
    }

    @Override
    public String label() {
        return name();
    }

    @Override
    public boolean streamsRequests() {
        return false;
    }

    @Override
    public boolean streamsResponses() {
        return false;
    }

    @Override
    public boolean isResponse(Object message) {
        return true;
    }
}
