package dev.ballast.grpc.internal.stage.cache;

import com.google.protobuf.MessageLite;
import dev.ballast.core.internal.option.FailureCodes;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.options.CacheOptions;
import io.grpc.Status;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/** Answers a query from the store, or with a backend call that identical queries share. */
final class QueryStage implements Stage {
    private final String method;
    private final Store store;
    private final Callers callers;
    private final Stage fetchLimit;
    private final ConcurrentMap<Store.Key, Flight> flights;
    private final Environment time;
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
            Stage fetchLimit,
            ConcurrentMap<Store.Key, Flight> flights) {
        this.method = plan.method().name();
        this.store = store;
        this.callers = callers;
        this.fetchLimit = fetchLimit;
        this.flights = flights;
        this.time = plan.environment();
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
                || Exchange.of(call).hidesItsCaller()) {
            next.run(call, reply);
            return;
        }
        Store.Key key;
        Store.Entry entry;
        try {
            key = new Store.Key(new Store.Query(method, request), callers.identify(call));
            entry = store.get(key);
        } catch (Throwable e) {
            reply.accept(errors.thrown(e));
            return;
        }
        long age = entry == null ? Long.MAX_VALUE : time.now() - entry.storedAt();
        if (entry == null || age >= revalidatesFor) {
            misses.run();
            new Reader(call, reply).read(key, next);
        } else if (age < freshFor) {
            hits.run();
            reply.accept(entry.answer());
        } else {
            staleHits.run();
            refresh(key, call, next);
            reply.accept(entry.answer());
        }
    }

    private void refresh(Store.Key key, Call call, Downstream next) {
        // This reader never leaves, so the flight is not cancelled for want of one. Only one such reader is needed.
        Reply reader = outcome -> errors.swallowed(call, outcome);
        Flight flight = flights.computeIfAbsent(key, same -> new Flight(call, store.lease(key.query()), reader));
        if (flight.isLedBy(reader)) {
            time.runSoon(() -> flight.ambient().run(() -> fetch(key, flight, next)));
        }
    }

    /** Joins the flight for a key, or makes one that the reader leads and must {@link #fetch}. */
    private Flight board(Store.Key key, Call call, Reply reader) {
        return flights.compute(
                key,
                (same, flying) -> flying != null && flying.join(reader)
                        ? flying
                        : new Flight(call, store.lease(key.query()), reader));
    }

    private void fetch(Store.Key key, Flight flight, Downstream next) {
        Store.Entry landedMeanwhile = store.get(key);
        if (landedMeanwhile != null && time.now() - landedMeanwhile.storedAt() < freshFor) {
            land(key, flight, landedMeanwhile.answer());
            return;
        }

        fetchLimit.run(flight, next, outcome -> land(key, flight, remember(key, flight, outcome)));
    }

    /** Updates the store with a backend's outcome, and gives what the readers get. */
    private Outcome remember(Store.Key key, Flight flight, Outcome outcome) {
        Object response = outcome.response();
        boolean outage = outcome.origin() == Outcome.Origin.FALLBACK || FailureCodes.OUTAGES.contains(outcome.code());
        if (outage) {
            Store.Entry stale = store.get(key);
            if (stale != null && time.now() - stale.storedAt() < coversErrorsFor) {
                errors.swallowed(flight, outcome);
                return stale.answer();
            }

        } else if (response instanceof MessageLite) {
            store.put(key, response, flight.lease());
        } else if (outcome.origin() == Outcome.Origin.ANSWER && outcome.code() != Status.Code.CANCELLED) {
            // NOT_FOUND or PERMISSION_DENIED is the backend's newer word, which no stale answer may outlive.
            store.remove(key);
        }
        return outcome;
    }

    private void land(Store.Key key, Flight flight, Outcome outcome) {
        flights.remove(key, flight);
        flight.land(outcome);
    }

    /** A call that waits for a flight. */
    private final class Reader implements Waiter, Reply {
        private final Call call;
        private final Reply reply;
        private volatile @Nullable Flight flight;

        Reader(Call call, Reply reply) {
            this.call = call;
            this.reply = reply;
        }

        void read(Store.Key key, Downstream next) {
            if (!call.await(this)) {
                return;
            }
            Flight boarded = board(key, call, this);
            flight = boarded;
            Outcome cancellation = call.cancellation();
            if (cancellation != null) {
                boarded.leave(this, cancellation);
            }
            if (boarded.isLedBy(this)) {
                fetch(key, boarded, next);
            }
        }

        @Override
        public void accept(Outcome outcome) {
            if (call.resume(this)) {
                call.ambient().run(() -> reply.accept(outcome));
            }
        }

        @Override
        public void cancelled(Outcome outcome) {
            Flight boarded = flight;
            if (boarded != null) {
                boarded.leave(this, outcome);
            }
            reply.accept(outcome);
        }
    }
}
