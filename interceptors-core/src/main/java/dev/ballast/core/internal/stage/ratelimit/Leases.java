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
 * The permits that this process has leased for one key, and the calls that wait for more. At most one request to the
 * store is in flight.
 *
 * <p>The local clock is never compared with the store's. A lease is timed from the request and a refusal from the
 * response, so no permit is used after its period, and no caller is asked to retry before the next period.
 */
final class Leases {
    /**
     * A request prefetches a twentieth of the permits used in this period or the last. However demand changes, the
     * fleet then leaves less than a tenth of the limit unused: at worst a twentieth for each of the two periods.
     */
    private static final int PREFETCH_DIVISOR = 20;

    /** A store may understate a period's remaining time by this much. */
    private static final long ROUNDING_NANOS = TimeUnit.MILLISECONDS.toNanos(1);

    private record WaitingCall(Call call, Consumer<PermitDecision> callback, long since) {}

    private final String key;
    final StoreLink link;

    // Guarded by this object's lock.
    private final Queue<WaitingCall> waiting = new ArrayDeque<>(1);
    private boolean requestInFlight;
    private int permits;
    private long validUntil;
    private long refusedUntil;
    private long unusableUntil;
    private int used;
    private int usedLastPeriod;

    Leases(String key, StoreLink link) {
        this.key = key;
        this.link = link;
    }

    /** Decides without asking the store. Never takes a permit ahead of a waiting call. */
    synchronized PermitDecision tryTake() {
        return waiting.isEmpty() ? take(link.time.now()) : PermitDecision.UNKNOWN;
    }

    /** Queues a call. {@code callback} runs at most once, on any thread, and must not block. */
    void await(Call call, Consumer<PermitDecision> callback) {
        updateAndDrain(false, () -> waiting.add(new WaitingCall(call, callback, link.time.now())));
    }

    private PermitDecision take(long now) {
        if (permits > 0 && now < validUntil) {
            permits--;
            used++;
            return PermitDecision.ADMITTED;
        }
        return now < refusedUntil ? new PermitDecision.Refused(refusedUntil - now) : PermitDecision.UNKNOWN;
    }

    /** Applies a change, decides for the waiting calls, and asks the store for the rest unless {@code giveUp}. */
    private void updateAndDrain(boolean giveUp, Runnable change) {
        List<Runnable> callbacks = new ArrayList<>();
        Runnable request = () -> {};
        synchronized (this) {
            change.run();
            long now = link.time.now();
            for (WaitingCall first = waiting.peek(); first != null; first = waiting.peek()) {
                Consumer<PermitDecision> callback = first.callback();
                if (!first.call().isCancelled()) {
                    PermitDecision decision = take(now);
                    if (decision instanceof PermitDecision.Unknown && !giveUp && now >= unusableUntil) {
                        request = requestInFlight ? request : request(first, now);
                        break;
                    }
                    callbacks.add(() -> callback.accept(decision));
                }
                waiting.remove();
            }
        }
        request.run();
        if (!callbacks.isEmpty()) {
            runOnExecutor(() -> callbacks.forEach(Runnable::run));
        }
    }

    /** Resuming many calls may start many threads, which must not block the store's thread or the timer's. */
    private void runOnExecutor(Runnable task) {
        try {
            link.time.executor().execute(task);
        } catch (RuntimeException | OutOfMemoryError noThread) {
            task.run();
        }
    }

    private Runnable request(WaitingCall oldest, long now) {
        waiting.removeIf(each -> each.call().isCancelled());
        int recentlyUsed = now < validUntil ? Math.max(used, usedLastPeriod) : usedIfPreviousPeriod(now);
        int wanted = Math.min(Math.max(waiting.size(), 1) + recentlyUsed / PREFETCH_DIVISOR, link.config.limit());
        long timeout = oldest.since() + link.config.timeout().toNanos() - now;
        requestInFlight = true;
        return () -> link.lease(key, wanted, timeout, lease -> onLease(lease, wanted, now, now + timeout));
    }

    private int usedIfPreviousPeriod(long now) {
        return now - validUntil < link.config.period().toNanos() ? used : 0;
    }

    private void onLease(RateLimitStore.@Nullable Lease lease, int wanted, long sentAt, long deadline) {
        long now = link.time.now();
        if (lease == null) {
            updateAndDrain(true, () -> {
                requestInFlight = false;
                // If the store works but cannot count this key, retry it as seldom as a store that is down.
                unusableUntil = link.isDown() ? 0 : now + StoreLink.PROBE_INTERVAL_NANOS;
            });
            return;
        }
        long remaining = lease.remaining().toNanos();
        if (lease.permits() >= wanted && sentAt + remaining <= now) {
            // The lease's period ended while the response was in transit, so ask again in the next period.
            link.time.schedule(
                    Math.min(ROUNDING_NANOS, deadline - now),
                    () -> updateAndDrain(link.time.now() >= deadline, () -> requestInFlight = false));
            return;
        }
        updateAndDrain(false, () -> {
            requestInFlight = false;
            if (sentAt + remaining - validUntil > link.config.period().toNanos() / 2) {
                // This lease belongs to a later period than the previous lease.
                usedLastPeriod = usedIfPreviousPeriod(sentAt);
                used = 0;
            }
            permits = Math.min(lease.permits(), wanted);
            validUntil = sentAt + remaining;
            refusedUntil = permits < wanted ? now + remaining + ROUNDING_NANOS : 0;
        });
    }
}
