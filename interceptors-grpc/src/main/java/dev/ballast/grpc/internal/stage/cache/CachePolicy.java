package dev.ballast.grpc.internal.stage.cache;

import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.pipeline.AttemptOption;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.state.PolicyState;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.timelimit.TimeLimit;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.options.CacheOptions;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers queries from memory, and lets mutations change what is held. */
public final class CachePolicy implements Policy {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.cache");
    private static final Outcome NOT_FETCHED_IN_TIME = Outcome.of(
            Status.DEADLINE_EXCEEDED.withDescription("The cache's fetchTimeout was exceeded"), Outcome.Origin.TIMEOUT);

    private final CacheOptions options;
    private final Callers callers;
    private final OptionMisses optionMisses;
    private final List<MethodPattern> named;
    private final PolicyState<Store> stores = new PolicyState<>();
    private final PolicyState<ConcurrentMap<Flight.Key, Flight>> flights = new PolicyState<>();
    private final PolicyState<TimeLimit> fetchLimits = new PolicyState<>();
    private final PolicyState<PerHost<InnerCredentials>> innerCredentials = new PolicyState<>();
    private final AtomicBoolean warned = new AtomicBoolean();

    public CachePolicy(CacheOptions options) {
        this.options = options;
        this.callers = new Callers(options);
        this.optionMisses = new OptionMisses(
                options.staleTime().plus(options.staleWhileRevalidate()).toNanos());
        this.named = options.methods().stream().map(MethodPattern::new).toList();
    }

    @Override
    public void install(Plan plan) {
        GrpcMethod method = GrpcMethod.of(plan);
        Store store = stores.forSide(plan, () -> new Store(options, plan.environment(), new Telemetry(plan, options)));
        if (options.invalidations().containsKey(method.name())
                || options.updates().containsKey(method.name())) {
            plan.addForWholeCall(new MutationStage(method, options, store, callers, innerCredentials(plan)));
        } else if (isQuery(method)) {
            TimeLimit limit =
                    fetchLimits.forSide(plan, () -> new TimeLimit(options.fetchTimeout(), plan.environment()));
            plan.addForWholeCall(new QueryStage(
                    plan,
                    options,
                    store,
                    callers,
                    optionMisses,
                    innerCredentials(plan),
                    limit.stage(NOT_FETCHED_IN_TIME, () -> {}),
                    flights.forSide(plan, ConcurrentHashMap::new)));
        }
    }

    private PerHost<InnerCredentials> innerCredentials(Plan plan) {
        plan.set(AttemptOption.SENT_HEADERS, true);
        String method = plan.method().label();
        return innerCredentials.forMethod(
                plan, () -> new PerHost<>(host -> new InnerCredentials(callers, added -> warnOnce(method, added))));
    }

    private void warnOnce(String method, String added) {
        if (!warned.getAndSet(true)) {
            log.warn(
                    "A call of {} got {} inside the cache, which so cannot tell its callers apart. The cache neither"
                            + " stores nor shares the answers of such methods. Add the credential outside the cache.",
                    method,
                    added);
        }
    }

    private boolean isQuery(GrpcMethod method) {
        // A method beyond the bound on per-method state shares its label with others, and so can have no entries.
        return !method.streams()
                && method.label().equals(method.name())
                && (method.descriptor().isSafe() || named.stream().anyMatch(pattern -> pattern.matches(method.name())));
    }

    public void invalidate(MethodPattern pattern) {
        stores.all().forEach(store -> store.invalidate(pattern));
    }

    public void invalidate(String method, Object request) {
        stores.all().forEach(store -> store.invalidate(method, request));
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("cache");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
