package dev.ballast.grpc.internal.stage.cache;

import dev.ballast.core.internal.pipeline.Ambient;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.grpc.internal.adapter.exchange.CallAmbient;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * A backend call that several readers share. It has its first reader's request, headers and context values, but
 * neither that one's deadline nor its cancellation. It is cancelled when the last reader has left.
 */
final class Flight extends ChildCall {
    private final Store.Lease lease;
    private final Reply first;
    private final CallAmbient ambient;
    private final Set<Reply> readers = new LinkedHashSet<>();

    Flight(Call leader, Store.Lease lease, Reply first) {
        super(leader, outcome -> {});
        this.lease = lease;
        this.first = first;
        CallAmbient own = CallAmbient.of(leader);
        this.ambient = own.withContext(own.context().fork());
        readers.add(first);
    }

    boolean isLedBy(Reply reader) {
        return first == reader;
    }

    Store.Lease lease() {
        return lease;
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
        if (last) {
            cancel(why);
        }
    }

    /** Headers, and a success's trailers, may be meant for one call alone, as a cookie is: only the first gets them. */
    void land(Outcome outcome) {
        List<Reply> landed;
        synchronized (this) {
            landed = List.copyOf(readers);
            readers.clear();
        }
        Outcome shared = new Outcome(
                outcome.status(),
                outcome.origin(),
                null,
                outcome.response(),
                outcome.isOk() ? null : outcome.trailers(),
                outcome.error());
        // The first reader's listener may run on this very thread and block, so it comes last.
        landed.stream().filter(reader -> !isLedBy(reader)).forEach(reader -> reader.accept(shared));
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
    public Ambient ambient() {
        return ambient;
    }

    @Override
    public boolean detached() {
        return true;
    }
}
