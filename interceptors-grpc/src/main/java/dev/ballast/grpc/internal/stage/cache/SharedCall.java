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
 * One backend call that identical concurrent queries share (single flight). The calls that wait for it are its readers,
 * and the reader that created it is the leader. It has the leader's request, headers and context values, but not the
 * leader's deadline or cancellation. It is cancelled when the last reader leaves.
 */
final class SharedCall extends ChildCall {
    /** Calls are shared only if their entry key and all call options that can affect the outcome are equal. */
    record Key(CacheStore.Key entry, Object conditions) {}

    /** Signals that the outcome applies only to the leader, so the reader must make its own backend call. */
    static final Outcome NOT_SHARED = Outcome.of(Status.INTERNAL, Outcome.Origin.REFUSAL);

    /** Replaces readers that left with a stale response, so that the backend call is not cancelled. */
    private static final Reply PLACEHOLDER_READER = outcome -> {};

    final Key key;
    final CacheStore.Tokens tokens;
    private final Environment environment;
    private final Reply leader;
    private final CallContext threadContext;
    private final Set<Reply> readers = new LinkedHashSet<>();

    SharedCall(Key key, Call leaderCall, CacheStore.Tokens tokens, Reply leader) {
        super(leaderCall, PLACEHOLDER_READER);
        this.key = key;
        this.environment = Exchange.of(leaderCall).environment();
        this.tokens = tokens;
        this.leader = leader;
        this.threadContext = CallContext.of(leaderCall).editing(Context::fork);
        readers.add(leader);
    }

    boolean isLedBy(Reply reader) {
        return leader == reader;
    }

    /** Adds a reader. Returns false if the call has ended, or if an invalidation may have made it stale. */
    synchronized boolean join(Reply reader) {
        if (readers.isEmpty() || !tokens.isValid()) {
            return false;
        }
        readers.add(reader);
        return true;
    }

    void leave(Reply reader, Outcome cancellation) {
        boolean wasLast;
        synchronized (this) {
            wasLast = readers.remove(reader) && readers.isEmpty();
        }
        if (wasLast && isLedBy(reader)) {
            cancel(cancellation);
        } else if (wasLast) {
            // Cancelling runs the leader's callbacks, which must not run on another caller's thread.
            environment.runSoon(() -> threadContext.run(() -> cancel(cancellation)));
        }
    }

    /** As {@link #leave}, but never cancels, because the cache and any inner circuit breaker need the outcome. */
    synchronized void leaveWithoutCancelling(Reply reader) {
        if (readers.remove(reader)) {
            readers.add(PLACEHOLDER_READER);
        }
    }

    /**
     * Delivers the outcome to all readers. Only the leader gets the response headers and the trailers of a success,
     * because they may be meant for one caller, like a cookie.
     */
    void complete(Outcome outcome, boolean shareable) {
        List<Reply> waiting;
        synchronized (this) {
            waiting = List.copyOf(readers);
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
        // This thread carries the leader's context, so the other readers resume on other threads.
        waiting.stream()
                .filter(reader -> !isLedBy(reader) && reader != PLACEHOLDER_READER)
                .forEach(reader -> environment.runSoon(() -> reader.accept(shared)));
        if (waiting.contains(leader)) {
            leader.accept(outcome);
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
