package dev.ballast.grpc.internal.stage.ratelimit;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.PolicyState;
import dev.ballast.core.internal.stage.ratelimit.Limiters;
import dev.ballast.core.internal.stage.ratelimit.RateLimitStage;
import dev.ballast.core.internal.stage.ratelimit.StoreLink;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.grpc.internal.adapter.exchange.CallView;
import dev.ballast.grpc.options.RateLimitOptions;
import java.util.List;

/** Installs the rateLimit stage. All methods of a side draw on the same limiters. */
public final class RateLimitPolicy implements Policy {
    private final RateLimitOptions options;
    private final PolicyState<Limiters> limiters = new PolicyState<>();
    private final PolicyState<StoreLink> links = new PolicyState<>();

    public RateLimitPolicy(RateLimitOptions options) {
        this.options = options;
    }

    @Override
    public void install(Plan plan) {
        Limiters ofSide = limiters.forSide(
                plan, () -> new Limiters(options.limit(), options.period(), options.maxKeys(), plan.environment()));
        var key = options.key();
        RateLimitStore store = options.store();
        StoreLink link = store == null
                ? null
                : links.forSide(
                        plan,
                        () -> new StoreLink(
                                new StoreLink.Terms(
                                        store,
                                        options.limit(),
                                        options.period(),
                                        options.storeTimeout(),
                                        options.refuseWithoutStore()),
                                plan.environment(),
                                new Telemetry(plan, options)));
        RateLimitStage.install(
                plan,
                options,
                ofSide,
                key == null ? null : call -> key.apply(new CallView(call)),
                link,
                options.executor());
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("rateLimit");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
