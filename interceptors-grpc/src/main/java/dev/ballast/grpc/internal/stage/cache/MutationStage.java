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

/** Invalidates and sets cache entries after a mutation, before the mutation's caller gets the outcome. */
final class MutationStage implements Stage {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.cache");

    private final String method;
    private final CacheStore store;
    private final CallerIdentifier callers;
    private final PerHost<InnerCredentialDetector> credentialDetectors;
    private final List<MethodPattern> invalidations;
    private final List<CacheOptions.Update> updates;

    MutationStage(
            MethodInfo method,
            CacheOptions options,
            CacheStore store,
            CallerIdentifier callers,
            PerHost<InnerCredentialDetector> credentialDetectors) {
        this.credentialDetectors = credentialDetectors;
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
        long countBefore = invalidationCount();
        InnerCredentialDetector detector = credentialDetectors.of(call.root().host());
        (updates.isEmpty() ? next : detector.monitor(next)).run(call, outcome -> {
            if (outcome.isOk()) {
                updateCache(call, outcome, countBefore, !detector.found());
            } else if (mayHaveTakenEffect(outcome)) {
                invalidateAll();
                // The handler may still be running after its caller has left, so invalidate again when it returns.
                call.root().whenHandlersReturn(this::invalidateAll);
            }
            reply.accept(outcome);
        });
    }

    private static boolean mayHaveTakenEffect(Outcome outcome) {
        return outcome.origin() != Outcome.Origin.REFUSAL
                && (outcome.code() == Status.Code.CANCELLED || outcome.code() == Status.Code.DEADLINE_EXCEEDED);
    }

    private void invalidateAll() {
        invalidations.forEach(store::invalidate);
        updates.forEach(update -> store.invalidate(new MethodPattern(update.query())));
    }

    private void updateCache(Call call, Outcome outcome, long countBefore, boolean callerIsKnown) {
        Map<CacheStore.Key, Object> entries = new LinkedHashMap<>();
        List<MethodPattern> stale = new ArrayList<>(invalidations);
        for (CacheOptions.Update update : updates) {
            if (!callerIsKnown || !addEntry(entries, update, call, outcome)) {
                stale.add(new MethodPattern(update.query()));
            }
        }
        Map<CacheStore.Key, CacheStore.Tokens> tokensByKey = new HashMap<>();
        synchronized (store) {
            // If two mutations overlapped, their order at the backend is unknown, so this one sets no entry.
            boolean noOverlap = invalidationCount() == countBefore;
            stale.forEach(store::invalidate);
            entries.keySet()
                    .forEach(key ->
                            store.invalidate(key.query().method(), key.query().request()));
            if (noOverlap) {
                entries.keySet().forEach(key -> tokensByKey.put(key, store.tokens(key.query())));
            }
        }
        tokensByKey.forEach(
                (key, tokens) -> store.put(key, Outcome.success(Objects.requireNonNull(entries.get(key))), tokens));
    }

    /** Returns false if the entry cannot be computed. The mutation did succeed, so the query must be invalidated. */
    private boolean addEntry(
            Map<CacheStore.Key, Object> entries, CacheOptions.Update update, Call call, Outcome outcome) {
        Object response = outcome.response();
        if (response == null || outcome.origin() == Outcome.Origin.FALLBACK) {
            return false;
        }
        try {
            CallerIdentifier.Identity caller = callers.identify(call);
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

    private long invalidationCount() {
        return updates.stream()
                .mapToLong(update -> store.invalidationCount(update.query()))
                .sum();
    }
}
