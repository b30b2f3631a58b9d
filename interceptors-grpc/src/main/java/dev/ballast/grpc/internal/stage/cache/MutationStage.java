package dev.ballast.grpc.internal.stage.cache;

import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.options.CacheOptions;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Changes the store when a mutation has succeeded, before its caller hears of that. */
final class MutationStage implements Stage {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.cache");

    private final String method;
    private final Store store;
    private final Callers callers;
    private final PerHost<InnerCredentials> innerCredentials;
    private final List<MethodPattern> invalidations;
    private final List<CacheOptions.Update> updates;

    MutationStage(
            MethodInfo method,
            CacheOptions options,
            Store store,
            Callers callers,
            PerHost<InnerCredentials> innerCredentials) {
        this.innerCredentials = innerCredentials;
        this.method = method.name();
        this.store = store;
        this.callers = callers;
        this.invalidations = options.invalidations().getOrDefault(method.name(), List.of()).stream()
                .map(MethodPattern::new)
                .toList();
        this.updates = options.updates().getOrDefault(method.name(), List.of());
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        long changesBefore = changes();
        InnerCredentials credentials = innerCredentials.of(call.root().host());
        (updates.isEmpty() ? next : credentials.watching(next)).run(call, outcome -> {
            if (outcome.isOk()) {
                apply(call, outcome, changesBefore, !credentials.found());
            } else if (mayHaveHappened(outcome)) {
                invalidateAll();
                // A handler can go on after its caller has left.
                call.root().whenIdle(this::invalidateAll);
            }
            reply.accept(outcome);
        });
    }

    private static boolean mayHaveHappened(Outcome outcome) {
        return outcome.origin() != Outcome.Origin.REFUSAL
                && (outcome.code() == Status.Code.CANCELLED || outcome.code() == Status.Code.DEADLINE_EXCEEDED);
    }

    private void invalidateAll() {
        invalidations.forEach(store::invalidate);
        updates.forEach(update -> store.invalidate(new MethodPattern(update.query())));
    }

    private void apply(Call call, Outcome outcome, long changesBefore, boolean callerIsKnown) {
        Map<Store.Key, Object> entries = new LinkedHashMap<>();
        List<MethodPattern> stale = new ArrayList<>(invalidations);
        for (CacheOptions.Update update : updates) {
            if (!callerIsKnown || !addEntry(entries, update, call, outcome)) {
                stale.add(new MethodPattern(update.query()));
            }
        }
        Map<Store.Key, Store.Lease> leases = new HashMap<>();
        synchronized (store) {
            // Of two mutations that overlap, either may have been the later one at the backend.
            boolean alone = changes() == changesBefore;
            stale.forEach(store::invalidate);
            entries.keySet()
                    .forEach(key ->
                            store.invalidate(key.query().method(), key.query().request()));
            if (alone) {
                entries.keySet().forEach(key -> leases.put(key, store.lease(key.query())));
            }
        }
        leases.forEach(
                (key, lease) -> store.put(key, Outcome.success(Objects.requireNonNull(entries.get(key))), lease));
    }

    /** False if the entry cannot be worked out: the mutation has happened all the same, so its query is stale. */
    private boolean addEntry(Map<Store.Key, Object> entries, CacheOptions.Update update, Call call, Outcome outcome) {
        Object response = outcome.response();
        if (response == null || outcome.origin() == Outcome.Origin.FALLBACK) {
            return false;
        }
        try {
            Callers.Identity caller = callers.identify(call);
            if (caller == null) {
                return false;
            }
            entries.put(
                    store.key(update.query(), update.request().apply(response), caller),
                    update.response().apply(response));
            return true;
        } catch (Throwable e) {
            log.warn(
                    "Setting an entry after {} threw, so {} is invalidated",
                    method,
                    update.query(),
                    LogText.throwable(e));
            return false;
        }
    }

    private long changes() {
        return updates.stream()
                .mapToLong(update -> store.changes(update.query()))
                .sum();
    }
}
