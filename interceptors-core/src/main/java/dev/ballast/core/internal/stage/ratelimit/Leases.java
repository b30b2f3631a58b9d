package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.RateLimitStore;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The permits that this process holds for one key, and the calls that wait for more. One request is under way at a time.
 *
 * <p>No clock is compared with the store's. A lease counts from when it was asked for and a refusal from when it came,
 * so a permit is never used after its period, and nobody is told to come back before the next.
 */
final class Leases {
    /** A call may start. A positive verdict is a refusal, and the nanoseconds until the next period. */
    static final long ADMITTED = 0;

    /** Only the store can tell; or, to a call that has waited, the store did not. */
    static final long UNKNOWN = -1;

    /** A call that waits. */
    interface Claim {
        boolean isCancelled();

        /** Called once at most, on any thread, which it must not keep. */
        void decided(long verdict);
    }

    /**
     * A process asks ahead for this part of what it has used in this period or the last. Whatever the demand does next,
     * the fleet then leaves less than a tenth of the limit unused: at worst a twentieth for each of the two periods.
     */
    private static final int AHEAD = 20;

    private static final long ROUNDING = TimeUnit.MILLISECONDS.toNanos(1);

    private record Waiting(Claim claim, long since) {}

    private final String key;
    private final StoreLink link;

    // Guarded by this object's lock.
    private final Queue<Waiting> waiting = new ArrayDeque<>(1);
    private boolean asking;
    private int left;
    private long validUntil;
    private long refusedUntil;
    private int used;
    private int usedBefore;
    private long countedSince;

    Leases(String key, StoreLink link) {
        this.key = key;
        this.link = link;
        countedSince = link.time.now();
    }

    /** The verdict that needs no request. It takes no permit from a call that waits. */
    synchronized long tryTake() {
        return waiting.isEmpty() ? take(link.time.now()) : UNKNOWN;
    }

    void await(Claim claim) {
        settle(() -> waiting.add(new Waiting(claim, link.time.now())), false);
    }

    private long take(long now) {
        if (left > 0 && now < validUntil) {
            left--;
            used++;
            return ADMITTED;
        }
        return now < refusedUntil ? refusedUntil - now : UNKNOWN;
    }

    /** Makes a change, decides what can be decided, and asks the store about the rest unless that is too late. */
    private void settle(Runnable change, boolean tooLate) {
        List<Runnable> steps = new ArrayList<>();
        synchronized (this) {
            change.run();
            long now = link.time.now();
            for (Waiting first = waiting.peek(); first != null; first = waiting.peek()) {
                Claim claim = first.claim();
                if (!claim.isCancelled()) {
                    long verdict = take(now);
                    if (verdict == UNKNOWN && !tooLate) {
                        if (!asking) {
                            steps.add(request(first, now));
                        }
                        break;
                    }
                    steps.add(() -> claim.decided(verdict));
                }
                waiting.remove();
            }
        }
        steps.forEach(Runnable::run);
    }

    private Runnable request(Waiting oldest, long now) {
        long period = link.terms.period().toNanos();
        // A request at the very end of a period may get a last lease of it, which begins no new count.
        if (now >= validUntil && now - countedSince > period / 2) {
            usedBefore = now - validUntil < period ? used : 0;
            used = 0;
            countedSince = now;
        }
        int wanted = Math.min(waiting.size() + Math.max(used, usedBefore) / AHEAD, link.terms.limit());
        long patience = oldest.since() + link.terms.timeout().toNanos() - now;
        asking = true;
        return () -> link.ask(key, wanted, patience, lease -> answered(lease, wanted, now, now + patience));
    }

    private void answered(RateLimitStore.@Nullable Lease lease, int wanted, long asked, long givenUpAt) {
        if (lease == null) {
            settle(() -> asking = false, true);
            return;
        }
        long now = link.time.now();
        long remaining = lease.remaining().toNanos();
        if (lease.permits() >= wanted && asked + remaining <= now) {
            // Its period has ended on the way. The next is about to begin.
            link.time.schedule(
                    Math.min(ROUNDING, givenUpAt - now),
                    () -> settle(() -> asking = false, link.time.now() >= givenUpAt));
            return;
        }
        settle(
                () -> {
                    asking = false;
                    left = Math.min(lease.permits(), wanted);
                    validUntil = asked + remaining;
                    refusedUntil = left < wanted ? now + remaining + ROUNDING : 0;
                },
                false);
    }
}
