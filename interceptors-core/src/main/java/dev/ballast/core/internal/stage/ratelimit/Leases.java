package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.pipeline.Call;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The permits that this process holds for one key, and the calls that wait for more. One request is under way at a time.
 *
 * <p>No clock is compared with the store's. A lease counts from when it was asked for and a refusal from when it came,
 * so a permit is never used after its period, and nobody is told to come back before the next.
 */
final class Leases {
    /**
     * A process asks ahead for this part of what it has used in this period or the last. Whatever the demand does next,
     * the fleet then leaves less than a tenth of the limit unused: at worst a twentieth for each of the two periods.
     */
    private static final int AHEAD = 20;

    private static final long ROUNDING = TimeUnit.MILLISECONDS.toNanos(1);

    private record Waiting(Call call, Consumer<PermitDecision> callback, long since) {}

    private final String key;
    final StoreLink link;

    // Guarded by this object's lock.
    private final Queue<Waiting> waiting = new ArrayDeque<>(1);
    private boolean asking;
    private int left;
    private long validUntil;
    private long refusedUntil;
    private long unusableUntil;
    private int used;
    private int usedBefore;

    Leases(String key, StoreLink link) {
        this.key = key;
        this.link = link;
    }

    /** The verdict that needs no request. It takes no permit from a call that waits. */
    synchronized PermitDecision tryTake() {
        return waiting.isEmpty() ? take(link.time.now()) : PermitDecision.UNKNOWN;
    }

    /** Queues a call. {@code callback} runs at most once, on any thread, and must not block. */
    void await(Call call, Consumer<PermitDecision> callback) {
        settle(false, () -> waiting.add(new Waiting(call, callback, link.time.now())));
    }

    private PermitDecision take(long now) {
        if (left > 0 && now < validUntil) {
            left--;
            used++;
            return PermitDecision.ADMITTED;
        }
        return now < refusedUntil ? new PermitDecision.Refused(refusedUntil - now) : PermitDecision.UNKNOWN;
    }

    /** Makes a change, decides what can be decided, and asks the store about the rest unless that is too late. */
    private void settle(boolean tooLate, Runnable change) {
        List<Runnable> decisions = new ArrayList<>();
        Runnable request = () -> {};
        synchronized (this) {
            change.run();
            long now = link.time.now();
            for (Waiting first = waiting.peek(); first != null; first = waiting.peek()) {
                Consumer<PermitDecision> callback = first.callback();
                if (!first.call().isCancelled()) {
                    PermitDecision decision = take(now);
                    if (decision instanceof PermitDecision.Unknown && !tooLate && now >= unusableUntil) {
                        request = asking ? request : request(first, now);
                        break;
                    }
                    decisions.add(() -> callback.accept(decision));
                }
                waiting.remove();
            }
        }
        request.run();
        if (!decisions.isEmpty()) {
            aside(() -> decisions.forEach(Runnable::run));
        }
    }

    /** Many calls may each need a thread started, which must hold up neither the store's thread nor the timers'. */
    private void aside(Runnable task) {
        try {
            link.time.executor().execute(task);
        } catch (RuntimeException | OutOfMemoryError noThread) {
            task.run();
        }
    }

    private Runnable request(Waiting oldest, long now) {
        waiting.removeIf(each -> each.call().isCancelled());
        int lately = now < validUntil ? Math.max(used, usedBefore) : usedIfJustBefore(now);
        int wanted = Math.min(Math.max(waiting.size(), 1) + lately / AHEAD, link.terms.limit());
        long patience = oldest.since() + link.terms.timeout().toNanos() - now;
        asking = true;
        return () -> link.ask(key, wanted, patience, lease -> answered(lease, wanted, now, now + patience));
    }

    private int usedIfJustBefore(long now) {
        return now - validUntil < link.terms.period().toNanos() ? used : 0;
    }

    private void answered(RateLimitStore.@Nullable Lease lease, int wanted, long asked, long givenUpAt) {
        long now = link.time.now();
        if (lease == null) {
            settle(true, () -> {
                asking = false;
                // A key that a working store cannot count is tried as seldom as a store that is down.
                unusableUntil = link.isDown() ? 0 : now + StoreLink.BETWEEN_PROBES;
            });
            return;
        }
        long remaining = lease.remaining().toNanos();
        if (lease.permits() >= wanted && asked + remaining <= now) {
            // Its period has ended on the way. The next is about to begin.
            link.time.schedule(
                    Math.min(ROUNDING, givenUpAt - now),
                    () -> settle(link.time.now() >= givenUpAt, () -> asking = false));
            return;
        }
        settle(false, () -> {
            asking = false;
            if (asked + remaining - validUntil > link.terms.period().toNanos() / 2) {
                // The lease is of a later period than the last.
                usedBefore = usedIfJustBefore(asked);
                used = 0;
            }
            left = Math.min(lease.permits(), wanted);
            validUntil = asked + remaining;
            refusedUntil = left < wanted ? now + remaining + ROUNDING : 0;
        });
    }
}
