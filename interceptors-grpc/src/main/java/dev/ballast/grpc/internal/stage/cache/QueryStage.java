package dev.ballast.grpc.internal.stage.cache;

import com.google.protobuf.MessageLite;
import dev.ballast.core.internal.option.FailureCodes;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Handoff;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.state.PerHost;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.CancellableTimer;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.options.CacheOptions;
import io.grpc.Status;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Answers a query from the cache, or on a miss through a {@link SharedCall} to the backend. */
final class QueryStage implements Stage {
    // A stale response is only useful if it reaches the caller in time, so it is sent a margin before the deadline. The
    // margin is a tenth of the remaining time, kept within these bounds, and at most half of the remaining time.
    private static final int DEADLINE_MARGIN_DIVISOR = 10;
    private static final long MIN_DEADLINE_MARGIN_NANOS = TimeUnit.MILLISECONDS.toNanos(50);
    private static final long MAX_DEADLINE_MARGIN_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final String method;
    private final CacheStore store;
    private final CallerIdentifier callers;
    private final CallOptionMissDetector missDetector;
    private final PerHost<InnerCredentialDetector> credentialDetectors;
    private final Stage fetchTimeout;
    private final ConcurrentMap<SharedCall.Key, SharedCall> sharedCalls;
    private final Environment environment;
    private final Handoff handoff;
    private final Errors errors;
    private final long maxFreshAgeNanos;
    private final long maxRevalidateAgeNanos;
    private final long maxStaleIfErrorAgeNanos;
    private final Runnable hits;
    private final Runnable staleHits;
    private final Runnable misses;

    QueryStage(
            Plan plan,
            CacheOptions options,
            CacheStore store,
            CallerIdentifier callers,
            CallOptionMissDetector missDetector,
            PerHost<InnerCredentialDetector> credentialDetectors,
            Stage fetchTimeout,
            ConcurrentMap<SharedCall.Key, SharedCall> sharedCalls) {
        this.method = plan.method().name();
        this.store = store;
        this.callers = callers;
        this.missDetector = missDetector;
        this.credentialDetectors = credentialDetectors;
        this.fetchTimeout = fetchTimeout;
        this.sharedCalls = sharedCalls;
        this.environment = plan.environment();
        this.handoff = plan.handoff(null);
        this.errors = plan.errors();
        this.maxFreshAgeNanos = options.staleTime().toNanos();
        this.maxRevalidateAgeNanos =
                maxFreshAgeNanos + options.staleWhileRevalidate().toNanos();
        this.maxStaleIfErrorAgeNanos = maxFreshAgeNanos + options.staleIfError().toNanos();
        Telemetry telemetry = new Telemetry(plan, options);
        this.hits = telemetry.counter("ballast.cache.gets", "result", "hit");
        this.staleHits = telemetry.counter("ballast.cache.gets", "result", "stale");
        this.misses = telemetry.counter("ballast.cache.gets", "result", "miss");
        store.setEvictionCounter(method, telemetry.counter("ballast.cache.evictions"));
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        if (!(call.request() instanceof MessageLite request)
                || credentialDetectors.of(call.root().host()).found()) {
            next.run(call, reply);
            return;
        }
        CacheStore.Key key;
        CacheStore.Entry entry;
        try {
            CallerIdentifier.Identity caller = callers.identify(call);
            key = caller == null ? null : store.key(method, request, caller);
            entry = key == null ? null : store.get(key);
        } catch (Throwable e) {
            reply.accept(errors.thrown(e));
            return;
        }
        if (key == null) {
            next.run(call, reply);
            return;
        }
        long age = entry == null ? Long.MAX_VALUE : environment.now() - entry.storedAt();
        if (entry == null || age >= maxRevalidateAgeNanos) {
            misses.run();
            missDetector.recordMiss(key, environment.now());
            new Reader(key, call, next, reply).read(age < maxStaleIfErrorAgeNanos);
        } else if (age < maxFreshAgeNanos) {
            hits.run();
            missDetector.recordHit(key);
            reply.accept(entry.outcome());
        } else {
            staleHits.run();
            missDetector.recordHit(key);
            refresh(key, call, next);
            reply.accept(entry.outcome());
        }
    }

    private void refresh(CacheStore.Key key, Call call, Downstream next) {
        // This reader never leaves, so the refresh is not cancelled. If a shared call exists, no other is started.
        Reply reader = outcome -> errors.swallowed(call, outcome);
        SharedCall sharedCall = sharedCalls.computeIfAbsent(
                sharedCallKey(key, call), same -> new SharedCall(same, call, store.tokens(key.query()), reader));
        if (sharedCall.isLedBy(reader)) {
            Waiter rejected = outcome -> complete(sharedCall, outcome, true);
            if (sharedCall.await(rejected)) {
                handoff.resume(sharedCall, rejected, () -> fetch(sharedCall, next));
            }
        }
    }

    private static SharedCall.Key sharedCallKey(CacheStore.Key key, Call call) {
        return new SharedCall.Key(key, Exchange.of(call).conditions());
    }

    /** Joins the shared call for a key, or creates one. The reader that creates it must then {@link #fetch}. */
    private SharedCall joinOrCreate(CacheStore.Key key, Call call, Reply reader) {
        return sharedCalls.compute(
                sharedCallKey(key, call),
                (same, existing) -> existing != null && existing.join(reader)
                        ? existing
                        : new SharedCall(same, call, store.tokens(key.query()), reader));
    }

    private void fetch(SharedCall sharedCall, Downstream next) {
        CacheStore.Entry storedMeanwhile = store.get(sharedCall.key.entry());
        if (storedMeanwhile != null && environment.now() - storedMeanwhile.storedAt() < maxFreshAgeNanos) {
            complete(sharedCall, storedMeanwhile.outcome(), true);
            return;
        }

        InnerCredentialDetector detector =
                credentialDetectors.of(sharedCall.root().host());
        fetchTimeout.run(sharedCall, detector.monitor(next), outcome -> {
            // An exception in an inner interceptor may also depend on the caller, such as a user without a token.
            boolean callerSpecific = detector.found() || sharedCall.root().failedLocally(outcome);
            complete(sharedCall, callerSpecific ? outcome : updateCache(sharedCall, outcome), !callerSpecific);
        });
    }

    /** Updates the cache with the backend's outcome. Returns what the readers get, which may be a stale response. */
    private Outcome updateCache(SharedCall sharedCall, Outcome outcome) {
        CacheStore.Key key = sharedCall.key.entry();
        Object response = outcome.response();
        boolean outage = outcome.origin() == Outcome.Origin.FALLBACK || FailureCodes.UNHEALTHY.contains(outcome.code());
        if (outage) {
            Outcome stale = staleIfError(key);
            if (stale != null) {
                errors.swallowed(sharedCall, outcome);
                return stale;
            }
        } else if (response instanceof MessageLite) {
            store.put(key, Outcome.success(response).withCompression(outcome.compression()), sharedCall.tokens);
        } else if (outcome.origin() == Outcome.Origin.ANSWER && outcome.code() != Status.Code.CANCELLED) {
            // An answer such as NOT_FOUND or PERMISSION_DENIED supersedes the entry, so it must not be served stale.
            store.remove(key);
        }
        return outcome;
    }

    /** Returns the cached response if it is recent enough to replace a backend failure, and null otherwise. */
    private @Nullable Outcome staleIfError(CacheStore.Key key) {
        CacheStore.Entry stale = store.get(key);
        return stale != null && environment.now() - stale.storedAt() < maxStaleIfErrorAgeNanos ? stale.outcome() : null;
    }

    private void complete(SharedCall sharedCall, Outcome outcome, boolean shareable) {
        sharedCalls.remove(sharedCall.key, sharedCall);
        sharedCall.complete(outcome, shareable);
    }

    /** A call that waits for a {@link SharedCall}. */
    private final class Reader implements Waiter, Reply {
        private final CacheStore.Key key;
        private final Call call;
        private final Downstream next;
        private final Reply reply;
        private volatile @Nullable SharedCall sharedCall;
        private final CancellableTimer staleTimer = new CancellableTimer();

        Reader(CacheStore.Key key, Call call, Downstream next, Reply reply) {
            this.key = key;
            this.next = next;
            this.call = call;
            this.reply = reply;
        }

        void read(boolean hasStaleEntry) {
            if (!call.await(this)) {
                return;
            }
            SharedCall joined = joinOrCreate(key, call, this);
            sharedCall = joined;
            Outcome cancellation = call.cancellation();
            if (cancellation != null) {
                joined.leave(this, cancellation);
            }
            if (hasStaleEntry && call.deadline() != Call.NO_DEADLINE) {
                serveStaleBeforeDeadline(joined);
            }
            if (joined.isLedBy(this)) {
                fetch(joined, next);
            }
        }

        private void serveStaleBeforeDeadline(SharedCall joined) {
            long remaining = call.deadline() - environment.now();
            long margin = Math.min(
                    Math.max(remaining / DEADLINE_MARGIN_DIVISOR, MIN_DEADLINE_MARGIN_NANOS),
                    Math.min(remaining / 2, MAX_DEADLINE_MARGIN_NANOS));
            staleTimer.start(environment, remaining - margin, () -> {
                Outcome stale = staleIfError(key);
                if (stale != null && !staleTimer.isCancelled()) {
                    joined.leaveWithoutCancelling(this);
                    accept(stale);
                }
            });
        }

        @Override
        @SuppressWarnings("ReferenceEquality")
        public void accept(Outcome outcome) {
            if (call.resume(this)) {
                staleTimer.cancel();
                call.threadContext()
                        .run(
                                outcome == SharedCall.NOT_SHARED
                                        ? () -> next.run(call, reply)
                                        : () -> reply.accept(outcome));
            }
        }

        @Override
        public void cancelled(Outcome outcome) {
            staleTimer.cancel();
            SharedCall joined = sharedCall;
            if (joined != null) {
                joined.leave(this, outcome);
            }
            reply.accept(outcome);
        }
    }
}
