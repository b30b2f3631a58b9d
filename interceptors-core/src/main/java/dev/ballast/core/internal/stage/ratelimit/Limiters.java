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

    /** The limit that a call is judged by. An update may change it, while the counts go on. */
    public static final class Terms {
        final int calls;
        final long period;
        final int maxKeys;
        final Status refusal;
        final Status overflowRefusal;

        public Terms(int calls, Duration period, int maxKeys) {
            this.calls = calls;
            this.period = period.toNanos();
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

    Limiter of(@Nullable String key, Terms terms) {
        return key == null ? keyless : place(key.length() > LONGEST_KEY ? digest(key, 0) : key, terms);
    }

    private synchronized Limiter place(String key, Terms terms) {
        long now = time.now();
        Limiter limiter = keyed.get(key);
        if (limiter == null) {
            while (keyed.size() >= terms.maxKeys) {
                Iterator<Limiter> eldestFirst = keyed.values().iterator();
                if (now - eldestFirst.next().lastUsed <= terms.period) {
                    return overflow;
                }
                eldestFirst.remove();
            }
            limiter = new Limiter();
            keyed.put(key, limiter);
        }
        limiter.lastUsed = now;
        return limiter;
    }

    /** The SHA-256 of so many zero bytes and then the text in UTF-16BE. */
    static String digest(String text, int leadingZeros) {
        // The chars as they are: an encoding would make all unpaired surrogates alike.
        ByteBuffer chars = ByteBuffer.allocate(leadingZeros + text.length() * Character.BYTES);
        chars.position(leadingZeros).asCharBuffer().put(text);
        try {
            return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(chars.array()));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every Java platform has SHA-256", e);
        }
    }

    /** So many calls in each period, counted from its creation. */
    final class Limiter {
        private final AtomicReference<Window> window = new AtomicReference<>(new Window(time.now(), 0));
        private long lastUsed;
        private volatile @Nullable Leases leases;

        private Limiter() {}

        /** What the process holds of the limit that it shares with others. Leases from another link are dropped. */
        Leases leases(StoreLink link, Supplier<Leases> create) {
            Leases known = leases;
            return known != null && known.link == link ? known : renewLeases(link, create);
        }

        private synchronized Leases renewLeases(StoreLink link, Supplier<Leases> create) {
            Leases known = leases;
            if (known == null || known.link != link) {
                known = create.get();
                leases = known;
            }
            return known;
        }

        PermitDecision tryAcquire(Terms terms) {
            while (true) {
                Window seen = Objects.requireNonNull(window.get());
                long elapsed = time.now() - seen.start();
                int used = elapsed < terms.period ? seen.used() : 0;
                if (used >= terms.calls) {
                    return new PermitDecision.Refused(terms.period - elapsed);
                }
                long start = seen.start() + elapsed - elapsed % terms.period;
                if (window.compareAndSet(seen, new Window(start, used + 1))) {
                    return PermitDecision.ADMITTED;
                }
            }
        }
    }

    private record Window(long start, int used) {}
}
