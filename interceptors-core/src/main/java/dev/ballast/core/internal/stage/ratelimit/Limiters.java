package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One side's limiters: one for calls without a key, and one for each of a bounded number of keys.
 *
 * <p>A key gives up its place only after a whole period without a call. Its limiter is full again by then, so
 * forgetting it resets nothing. Keys that find no place share one limiter, so none goes unlimited.
 */
public final class Limiters {
    /** One less than a digest's length, so that no short key can pose as a long one. */
    private static final int LONGEST_KEY = 63;

    private final int calls;
    private final long period;
    private final int maxKeys;
    private final Environment time;
    final Status refusal;
    final Limiter overflow;
    private final Limiter keyless;

    /** Least recently used first. Guarded by this object's lock. */
    private final Map<String, Limiter> keyed = new LinkedHashMap<>(16, 0.75f, true);

    public Limiters(int calls, Duration period, int maxKeys, Environment time) {
        this.calls = calls;
        this.period = period.toNanos();
        this.maxKeys = maxKeys;
        this.time = time;
        String exceeded = "Rate limit exceeded (" + calls + " per " + period.toMillis() + "ms";
        refusal = Status.RESOURCE_EXHAUSTED.withDescription(exceeded + ")");
        keyless = new Limiter(refusal);
        overflow = new Limiter(refusal.withDescription(exceeded + ", shared by the keys beyond maxKeys)"));
    }

    Limiter of(@Nullable String key) {
        return key == null ? keyless : place(key.length() > LONGEST_KEY ? digest(key) : key);
    }

    private synchronized Limiter place(String key) {
        long now = time.now();
        Limiter limiter = keyed.get(key);
        if (limiter == null) {
            if (keyed.size() == maxKeys && !forgetIdleKey(now)) {
                return overflow;
            }
            limiter = new Limiter(refusal);
            keyed.put(key, limiter);
        }
        limiter.lastUsed = now;
        return limiter;
    }

    private boolean forgetIdleKey(long now) {
        Iterator<Limiter> eldestFirst = keyed.values().iterator();
        boolean idle = now - eldestFirst.next().lastUsed > period;
        if (idle) {
            eldestFirst.remove();
        }
        return idle;
    }

    static String digest(String key) {
        // The chars as they are: an encoding would make all unpaired surrogates alike.
        ByteBuffer chars = ByteBuffer.allocate(key.length() * Character.BYTES);
        chars.asCharBuffer().put(key);
        try {
            return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(chars.array()));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every Java platform has SHA-256", e);
        }
    }

    /** So many calls in each period, counted from its creation. */
    final class Limiter {
        final Status refusal;

        private final long start = time.now();
        private final AtomicReference<Window> window = new AtomicReference<>(new Window(0, 0));

        private long lastUsed;
        private volatile @Nullable Leases leases;

        private Limiter(Status refusal) {
            this.refusal = refusal;
        }

        /** What the process holds of the limit that it shares with others. */
        Leases leases(Supplier<Leases> create) {
            Leases known = leases;
            if (known != null) {
                return known;
            }
            synchronized (this) {
                leases = Objects.requireNonNullElseGet(leases, create);
                return leases;
            }
        }

        /** Takes a permit and gives zero, or gives the nanoseconds until the next period. */
        long tryAcquire() {
            while (true) {
                Window seen = Objects.requireNonNull(window.get());
                long elapsed = time.now() - start;
                int used = elapsed / period == seen.index() ? seen.used() : 0;
                if (used == calls) {
                    return period - elapsed % period;
                }
                if (window.compareAndSet(seen, new Window(elapsed / period, used + 1))) {
                    return 0;
                }
            }
        }
    }

    private record Window(long index, int used) {}
}
