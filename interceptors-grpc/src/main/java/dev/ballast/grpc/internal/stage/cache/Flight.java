package dev.ballast.grpc.internal.stage.cache;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.ThreadContext;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.adapter.exchange.CallContext;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import io.grpc.Context;
import io.grpc.Status;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * A backend call that several readers share. It has its first reader's request, headers and context values, but
 * neither that one's deadline nor its cancellation. It is cancelled when the last reader has left.
 */
final class Flight extends ChildCall {
    /** Calls share a flight only if nothing, such as a call option, can make their outcomes differ. */
    record Key(Store.Key entry, Object conditions) {}

    /** Tells a reader that the outcome was the first reader's alone, so that it must make a call of its own. */
    static final Outcome NOT_SHARED = Outcome.of(Status.INTERNAL, Outcome.Origin.REFUSAL);

    /** Stands in for readers who have had a stale answer, so that the flight goes on. */
    private static final Reply NOBODY = outcome -> {};

    final Key key;
    final Store.Lease lease;
    private final Environment time;
    private final Reply first;
    private final CallContext threadContext;
    private final Set<Reply> readers = new LinkedHashSet<>();

    Flight(Key key, Call leader, Store.Lease lease, Reply first) {
        super(leader, NOBODY);
        this.key = key;
        this.time = Exchange.of(leader).environment();
        this.lease = lease;
        this.first = first;
        this.threadContext = CallContext.of(leader).editing(Context::fork);
        readers.add(first);
    }

    boolean isLedBy(Reply reader) {
        return first == reader;
    }

    /** False if it is over, or if it began before an invalidation and so may bring the old value. */
    synchronized boolean join(Reply reader) {
        if (readers.isEmpty() || !lease.isValid()) {
            return false;
        }
        readers.add(reader);
        return true;
    }

    void leave(Reply reader, Outcome why) {
        boolean last;
        synchronized (this) {
            last = readers.remove(reader) && readers.isEmpty();
        }
        if (last && isLedBy(reader)) {
            cancel(why);
        } else if (last) {
            // The flight is its first reader's work, which must not run on another caller's thread.
            time.runSoon(() -> threadContext.run(() -> cancel(why)));
        }
    }

    /** As {@link #leave}, but the flight goes on: its outcome is for the store, and for a breaker inside. */
    synchronized void leaveFlying(Reply reader) {
        if (readers.remove(reader)) {
            readers.add(NOBODY);
        }
    }

    /** Headers, and a success's trailers, may be meant for one call alone, as a cookie is: only the first gets them. */
    void land(Outcome outcome, boolean shareable) {
        List<Reply> landed;
        synchronized (this) {
            landed = List.copyOf(readers);
            readers.clear();
        }
        Outcome shared = !shareable
                ? NOT_SHARED
                : new Outcome(
                        outcome.status(),
                        outcome.origin(),
                        null,
                        outcome.response(),
                        outcome.isOk() ? null : outcome.trailers(),
                        outcome.error(),
                        outcome.compression());
        // This thread has the first reader's identity, so the others go on elsewhere.
        landed.stream()
                .filter(reader -> !isLedBy(reader) && reader != NOBODY)
                .forEach(reader -> time.runSoon(() -> reader.accept(shared)));
        if (landed.contains(first)) {
            first.accept(outcome);
        }
    }

    @Override
    public long deadline() {
        return NO_DEADLINE;
    }

    @Override
    public void expire() {}

    @Override
    public ThreadContext threadContext() {
        return threadContext;
    }

    @Override
    public boolean detached() {
        return true;
    }
}
