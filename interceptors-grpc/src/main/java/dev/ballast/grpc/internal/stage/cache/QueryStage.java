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

/** Answers a query from the store, or with a backend call that identical queries share. */
final class QueryStage implements Stage {
    private static final long LEAST_MARGIN = TimeUnit.MILLISECONDS.toNanos(50);
    private static final long MOST_MARGIN = TimeUnit.SECONDS.toNanos(1);

    private final String method;
    private final Store store;
    private final Callers callers;
    private final OptionMisses optionMisses;
    private final PerHost<InnerCredentials> innerCredentials;
    private final Stage fetchLimit;
    private final ConcurrentMap<Flight.Key, Flight> flights;
    private final Environment time;
    private final Handoff handoff;
    private final Errors errors;
    private final long freshFor;
    private final long revalidatesFor;
    private final long coversErrorsFor;
    private final Runnable hits;
    private final Runnable staleHits;
    private final Runnable misses;

    QueryStage(
            Plan plan,
            CacheOptions options,
            Store store,
            Callers callers,
            OptionMisses optionMisses,
            PerHost<InnerCredentials> innerCredentials,
            Stage fetchLimit,
            ConcurrentMap<Flight.Key, Flight> flights) {
        this.method = plan.method().name();
        this.store = store;
        this.callers = callers;
        this.optionMisses = optionMisses;
        this.innerCredentials = innerCredentials;
        this.fetchLimit = fetchLimit;
        this.flights = flights;
        this.time = plan.environment();
        this.handoff = plan.handoff(null);
        this.errors = plan.errors();
        this.freshFor = options.staleTime().toNanos();
        this.revalidatesFor = freshFor + options.staleWhileRevalidate().toNanos();
        this.coversErrorsFor = freshFor + options.staleIfError().toNanos();
        Telemetry telemetry = new Telemetry(plan, options);
        this.hits = telemetry.counter("ballast.cache.gets", "result", "hit");
        this.staleHits = telemetry.counter("ballast.cache.gets", "result", "stale");
        this.misses = telemetry.counter("ballast.cache.gets", "result", "miss");
        store.countEvictions(method, telemetry.counter("ballast.cache.evictions"));
    }

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        if (!(call.request() instanceof MessageLite request)
                || innerCredentials.of(call.root().host()).found()) {
            next.run(call, reply);
            return;
        }
        Store.Key key;
        Store.Entry entry;
        try {
            Callers.Identity caller = callers.identify(call);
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
        long age = entry == null ? Long.MAX_VALUE : time.now() - entry.storedAt();
        if (entry == null || age >= revalidatesFor) {
            misses.run();
            optionMisses.missed(key, time.now());
            new Reader(key, call, next, reply).read(age < coversErrorsFor);
        } else if (age < freshFor) {
            hits.run();
            optionMisses.hit(key);
            reply.accept(entry.answer());
        } else {
            staleHits.run();
            optionMisses.hit(key);
            refresh(key, call, next);
            reply.accept(entry.answer());
        }
    }

    private void refresh(Store.Key key, Call call, Downstream next) {
        // This reader never leaves, so the flight is not cancelled for want of one. Only one such reader is needed.
        Reply reader = outcome -> errors.swallowed(call, outcome);
        Flight flight = flights.computeIfAbsent(
                flightKey(key, call), same -> new Flight(same, call, store.lease(key.query()), reader));
        if (flight.isLedBy(reader)) {
            Waiter rejected = outcome -> land(flight, outcome, true);
            if (flight.await(rejected)) {
                handoff.resume(flight, rejected, () -> fetch(flight, next));
            }
        }
    }

    private static Flight.Key flightKey(Store.Key key, Call call) {
        return new Flight.Key(key, Exchange.of(call).conditions());
    }

    /** Joins the flight for a key, or makes one that the reader leads and must {@link #fetch}. */
    private Flight board(Store.Key key, Call call, Reply reader) {
        return flights.compute(
                flightKey(key, call),
                (same, flying) -> flying != null && flying.join(reader)
                        ? flying
                        : new Flight(same, call, store.lease(key.query()), reader));
    }

    private void fetch(Flight flight, Downstream next) {
        Store.Entry landedMeanwhile = store.get(flight.key.entry());
        if (landedMeanwhile != null && time.now() - landedMeanwhile.storedAt() < freshFor) {
            land(flight, landedMeanwhile.answer(), true);
            return;
        }

        InnerCredentials credentials = innerCredentials.of(flight.root().host());
        fetchLimit.run(flight, credentials.watching(next), outcome -> {
            // An exception inside the cache may also be about who is calling, as when that user has no token.
            boolean personal = credentials.found() || flight.root().failedLocally(outcome);
            land(flight, personal ? outcome : remember(flight, outcome), !personal);
        });
    }

    /** Updates the store with a backend's outcome, and gives what the readers get. */
    private Outcome remember(Flight flight, Outcome outcome) {
        Store.Key key = flight.key.entry();
        Object response = outcome.response();
        boolean outage = outcome.origin() == Outcome.Origin.FALLBACK || FailureCodes.OUTAGES.contains(outcome.code());
        if (outage) {
            Outcome stale = staleAnswer(key);
            if (stale != null) {
                errors.swallowed(flight, outcome);
                return stale;
            }
        } else if (response instanceof MessageLite) {
            store.put(key, Outcome.success(response).withCompression(outcome.compression()), flight.lease);
        } else if (outcome.origin() == Outcome.Origin.ANSWER && outcome.code() != Status.Code.CANCELLED) {
            // NOT_FOUND or PERMISSION_DENIED is the backend's newer word, which no stale answer may outlive.
            store.remove(key);
        }
        return outcome;
    }

    /** What may stand in for a failing backend, if anything. */
    private @Nullable Outcome staleAnswer(Store.Key key) {
        Store.Entry stale = store.get(key);
        return stale != null && time.now() - stale.storedAt() < coversErrorsFor ? stale.answer() : null;
    }

    private void land(Flight flight, Outcome outcome, boolean shareable) {
        flights.remove(flight.key, flight);
        flight.land(outcome, shareable);
    }

    /** A call that waits for a flight. */
    private final class Reader implements Waiter, Reply {
        private final Store.Key key;
        private final Call call;
        private final Downstream next;
        private final Reply reply;
        private volatile @Nullable Flight flight;
        private final CancellableTimer lastMoment = new CancellableTimer();

        Reader(Store.Key key, Call call, Downstream next, Reply reply) {
            this.key = key;
            this.next = next;
            this.call = call;
            this.reply = reply;
        }

        void read(boolean hasStale) {
            if (!call.await(this)) {
                return;
            }
            Flight boarded = board(key, call, this);
            flight = boarded;
            Outcome cancellation = call.cancellation();
            if (cancellation != null) {
                boarded.leave(this, cancellation);
            }
            if (hasStale && call.deadline() != Call.NO_DEADLINE) {
                watchDeadline(boarded);
            }
            if (boarded.isLedBy(this)) {
                fetch(boarded, next);
            }
        }

        /** A stale answer is of use only if it reaches the caller in time, so it leaves a tenth of the time early. */
        private void watchDeadline(Flight boarded) {
            long left = call.deadline() - time.now();
            long margin = Math.min(Math.max(left / 10, LEAST_MARGIN), Math.min(left / 2, MOST_MARGIN));
            lastMoment.start(time, left - margin, () -> {
                Outcome stale = staleAnswer(key);
                if (stale != null && !lastMoment.isCancelled()) {
                    boarded.leaveFlying(this);
                    accept(stale);
                }
            });
        }

        @Override
        @SuppressWarnings("ReferenceEquality")
        public void accept(Outcome outcome) {
            if (call.resume(this)) {
                lastMoment.cancel();
                call.threadContext()
                        .run(outcome == Flight.NOT_SHARED ? () -> next.run(call, reply) : () -> reply.accept(outcome));
            }
        }

        @Override
        public void cancelled(Outcome outcome) {
            lastMoment.cancel();
            Flight boarded = flight;
            if (boarded != null) {
                boarded.leave(this, outcome);
            }
            reply.accept(outcome);
        }
    }
}
