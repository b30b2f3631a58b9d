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

/** Caches the responses of queries. Mutations invalidate or replace the cached entries. */
public final class CachePolicy implements Policy {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.cache");
    private static final Outcome FETCH_TIMED_OUT = Outcome.of(
            Status.DEADLINE_EXCEEDED.withDescription("The cache's fetchTimeout was exceeded"), Outcome.Origin.TIMEOUT);

    private final CacheOptions options;
    private final CallerIdentifier callers;
    private final CallOptionMissDetector missDetector;
    private final List<MethodPattern> cachedPatterns;
    private final PolicyState<CacheStore> stores = new PolicyState<>();
    private final PolicyState<ConcurrentMap<SharedCall.Key, SharedCall>> sharedCalls = new PolicyState<>();
    private final PolicyState<TimeLimit> fetchTimeouts = new PolicyState<>();
    private final PolicyState<PerHost<InnerCredentialDetector>> credentialDetectors = new PolicyState<>();
    private final AtomicBoolean warned = new AtomicBoolean();

    public CachePolicy(CacheOptions options) {
        this.options = options;
        this.callers = new CallerIdentifier(options);
        this.missDetector = new CallOptionMissDetector(
                options.staleTime().plus(options.staleWhileRevalidate()).toNanos());
        this.cachedPatterns = options.methods().stream().map(MethodPattern::new).toList();
    }

    @Override
    public void install(Plan plan) {
        GrpcMethod method = GrpcMethod.of(plan);
        CacheStore store =
                stores.forSide(plan, () -> new CacheStore(options, plan.environment(), new Telemetry(plan, options)));
        if (options.invalidations().containsKey(method.name())
                || options.updates().containsKey(method.name())) {
            plan.addForWholeCall(new MutationStage(method, options, store, callers, credentialDetectors(plan)));
        } else if (isQuery(method)) {
            TimeLimit limit =
                    fetchTimeouts.forSide(plan, () -> new TimeLimit(options.fetchTimeout(), plan.environment()));
            plan.addForWholeCall(new QueryStage(
                    plan,
                    options,
                    store,
                    callers,
                    missDetector,
                    credentialDetectors(plan),
                    limit.stage(FETCH_TIMED_OUT, () -> {}),
                    sharedCalls.forSide(plan, ConcurrentHashMap::new)));
        }
    }

    private PerHost<InnerCredentialDetector> credentialDetectors(Plan plan) {
        plan.set(AttemptOption.REPORT_SENT_HEADERS, true);
        String method = plan.method().label();
        return credentialDetectors.forMethod(
                plan,
                () -> new PerHost<>(
                        host -> new InnerCredentialDetector(callers, credential -> warnOnce(method, credential))));
    }

    private void warnOnce(String method, String credential) {
        if (!warned.getAndSet(true)) {
            log.warn(
                    "A call of {} got {} inside the cache, which so cannot tell its callers apart. The cache neither"
                            + " stores nor shares the answers of such methods. Add the credential outside the cache.",
                    method,
                    credential);
        }
    }

    private boolean isQuery(GrpcMethod method) {
        // Methods beyond the bound on per-method state share one label, so they are not cached.
        return !method.streams()
                && method.label().equals(method.name())
                && (method.descriptor().isSafe()
                        || cachedPatterns.stream().anyMatch(pattern -> pattern.matches(method.name())));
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
