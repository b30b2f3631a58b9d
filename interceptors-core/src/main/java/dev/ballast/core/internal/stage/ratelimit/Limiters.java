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
 * One side's local limiters: one for calls without a key, and one for each of up to {@code maxKeys} keys.
 *
 * <p>A key is evicted only after a whole period without a call. Its limiter is full again by then, so the eviction
 * resets nothing. Keys that do not fit share the {@code overflow} limiter, so no key is unlimited.
 */
public final class Limiters {
    /** Longer keys are replaced by their digest, which has 64 characters and so never equals a plain key. */
    private static final int MAX_PLAIN_KEY_LENGTH = 63;

    /** Passed in with each call, because an update may change the limit while the counts are kept. */
    public static final class Limit {
        final int calls;
        final long periodNanos;
        final int maxKeys;
        final Status refusal;
        final Status overflowRefusal;

        public Limit(int calls, Duration period, int maxKeys) {
            this.calls = calls;
            this.periodNanos = period.toNanos();
            this.maxKeys = maxKeys;
            String exceeded = "Rate limit exceeded (" + calls + " per " + period.toMillis() + "ms";
            refusal = Status.RESOURCE_EXHAUSTED.withDescription(exceeded + ")");
            overflowRefusal = refusal.withDescription(exceeded + ", shared by the keys beyond maxKeys)");
        }
    }

    private final Environment time;
    final Limiter overflow;
    private final Limiter keyless;

    /** Least recently used first. Guarded by this object's lock. */
    private final Map<String, Limiter> keyed = new LinkedHashMap<>(16, 0.75f, true);

    public Limiters(Environment time) {
        this.time = time;
        keyless = new Limiter();
        overflow = new Limiter();
    }

    Limiter of(@Nullable String key, Limit limit) {
        return key == null ? keyless : findOrAdd(key.length() > MAX_PLAIN_KEY_LENGTH ? digest(key, 0) : key, limit);
    }

    private synchronized Limiter findOrAdd(String key, Limit limit) {
        long now = time.now();
        Limiter limiter = keyed.get(key);
        if (limiter == null) {
            while (keyed.size() >= limit.maxKeys) {
                Iterator<Limiter> oldestFirst = keyed.values().iterator();
                if (now - oldestFirst.next().lastUsedAt <= limit.periodNanos) {
                    return overflow;
                }
                oldestFirst.remove();
            }
            limiter = new Limiter();
            keyed.put(key, limiter);
        }
        limiter.lastUsedAt = now;
        return limiter;
    }

    /** Returns the hexadecimal SHA-256 of {@code leadingZeros} zero bytes followed by the text in UTF-16BE. */
    static String digest(String text, int leadingZeros) {
        // Copy the raw chars, since a charset encoder would map all unpaired surrogates to the same bytes.
        ByteBuffer chars = ByteBuffer.allocate(leadingZeros + text.length() * Character.BYTES);
        chars.position(leadingZeros).asCharBuffer().put(text);
        try {
            return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(chars.array()));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every Java platform has SHA-256", e);
        }
    }

    /** A fixed-window counter, whose first period starts when it is created. */
    final class Limiter {
        private final AtomicReference<Window> window = new AtomicReference<>(new Window(time.now(), 0));
        private long lastUsedAt;
        private volatile @Nullable Leases leases;

        private Limiter() {}

        /** Returns this key's leases from the shared store. Leases taken through another link are dropped. */
        Leases leases(StoreLink link, Supplier<Leases> create) {
            Leases current = leases;
            return current != null && current.link == link ? current : renewLeases(link, create);
        }

        private synchronized Leases renewLeases(StoreLink link, Supplier<Leases> create) {
            Leases current = leases;
            if (current == null || current.link != link) {
                current = create.get();
                leases = current;
            }
            return current;
        }

        PermitDecision tryAcquire(Limit limit) {
            while (true) {
                Window seen = Objects.requireNonNull(window.get());
                long elapsed = time.now() - seen.start();
                int used = elapsed < limit.periodNanos ? seen.used() : 0;
                if (used >= limit.calls) {
                    return new PermitDecision.Refused(limit.periodNanos - elapsed);
                }
                long start = seen.start() + elapsed - elapsed % limit.periodNanos;
                if (window.compareAndSet(seen, new Window(start, used + 1))) {
                    return PermitDecision.ADMITTED;
                }
            }
        }
    }

    private record Window(long start, int used) {}
}
