package dev.ballast.core.internal.stage.ratelimit;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.text.CallerText;
import dev.ballast.core.internal.time.Environment;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Sends one side's requests to the store, and tracks whether it is down. While it is, only probes are sent. */
public final class StoreLink {
    public record Config(
            RateLimitStore store, int limit, Duration period, Duration timeout, boolean refuseWithoutStore) {}

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.ratelimit");
    static final long PROBE_INTERVAL_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    /** If the store fails this soon after recovering, the next probe backs off, or flapping would fill the log. */
    private static final long FLAPPING_WINDOW_NANOS = TimeUnit.SECONDS.toNanos(10);

    private static final long MAX_BACKOFF_NANOS = TimeUnit.SECONDS.toNanos(5);

    /** Any number of keys may be unusable for any time, so the warnings about them are spaced out. */
    private static final long KEY_WARNING_INTERVAL_NANOS = TimeUnit.MINUTES.toNanos(1);

    final Config config;
    final Environment time;

    /** The key whose request failed, or null while the store works. Probes use it, to reach the same shard. */
    private final AtomicReference<@Nullable String> failedKey = new AtomicReference<>();

    private final AtomicLong nextProbeAt = new AtomicLong(Long.MAX_VALUE);
    private final AtomicLong nextKeyWarningAt = new AtomicLong(Long.MIN_VALUE);
    private volatile long recoveredAt = -FLAPPING_WINDOW_NANOS;
    private volatile long backoffNanos;

    public StoreLink(Config config, Environment time) {
        this.config = config;
        this.time = time;
    }

    boolean isDown() {
        return failedKey.get() != null;
    }

    /** Calls back once, within the timeout: with the lease, or with null if the store is down or the key unusable. */
    void lease(String key, int wanted, long timeoutNanos, Consumer<RateLimitStore.@Nullable Lease> callback) {
        request(key, wanted, timeoutNanos, (lease, failure) -> {
            if (failure != null && failedKey.compareAndSet(null, key)) {
                boolean flapping = time.now() - recoveredAt < FLAPPING_WINDOW_NANOS;
                backoffNanos = flapping ? Math.min(2 * backoffNanos + PROBE_INTERVAL_NANOS, MAX_BACKOFF_NANOS) : 0;
                nextProbeAt.set(time.now() + backoffNanos);
                log.warn(
                        "The rate limit's store {} is down, so {}: {}",
                        config.store(),
                        config.refuseWithoutStore() ? "calls are refused" : "this process counts alone",
                        CallerText.oneLine(failure));
            }
            callback.accept(lease);
        });
    }

    /** If the store is down and a probe is due, checks whether the store has recovered. */
    void probe() {
        String key = failedKey.get();
        long due = nextProbeAt.get();
        if (key != null && time.now() >= due && nextProbeAt.compareAndSet(due, Long.MAX_VALUE)) {
            // A call may need three requests at the end of a period, so a probe must answer in a third of the timeout.
            request(key, 0, config.timeout().toNanos() / 3, (lease, failure) -> {
                if (failure != null) {
                    nextProbeAt.set(time.now() + PROBE_INTERVAL_NANOS);
                } else {
                    recoveredAt = time.now();
                    failedKey.set(null);
                    log.info("The rate limit's store {} is back", config.store());
                }
            });
        }
    }

    /** Calls back once: with a lease, with the reason why the store is down, or for an unusable key with neither. */
    @SuppressWarnings("FutureReturnValueIgnored") // The callback handles both success and failure.
    private void request(
            String key,
            int wanted,
            long timeoutNanos,
            BiConsumer<RateLimitStore.@Nullable Lease, @Nullable String> callback) {
        AtomicBoolean completed = new AtomicBoolean();
        Environment.Scheduled timer = time.schedule(timeoutNanos, () -> {
            if (completed.compareAndSet(false, true)) {
                callback.accept(null, "no answer within " + config.timeout().toMillis() + "ms");
            }
        });
        BiConsumer<RateLimitStore.@Nullable Lease, @Nullable Throwable> onComplete = (lease, error) -> {
            if (completed.compareAndSet(false, true)) {
                timer.cancel();
                if (lease != null) {
                    callback.accept(lease, null);
                } else if (error == null) {
                    callback.accept(null, "it gave no lease");
                } else if (causes(error).findFirst().orElse(error) instanceof UnusableKeyException unusable) {
                    warnAbout(unusable);
                    callback.accept(null, null);
                } else {
                    String failure = causes(error).map(Throwable::toString).collect(Collectors.joining(", from "));
                    callback.accept(null, failure);
                }
            }
        };
        try {
            config.store().lease(key, config.limit(), config.period(), wanted).whenComplete(onComplete);
        } catch (Throwable e) {
            onComplete.accept(null, e);
        }
    }

    private void warnAbout(UnusableKeyException unusable) {
        long due = nextKeyWarningAt.get();
        if (time.now() >= due && nextKeyWarningAt.compareAndSet(due, time.now() + KEY_WARNING_INTERVAL_NANOS)) {
            log.warn(
                    "The rate limit's store {} cannot count one key, so {}: {}",
                    config.store(),
                    config.refuseWithoutStore() ? "its calls are refused" : "this process counts it alone",
                    unusable.getMessage());
        }
    }

    /** Returns the exception and its first few causes. The limit also ends a cyclic chain. */
    private static Stream<Throwable> causes(Throwable error) {
        return Stream.iterate(error, Objects::nonNull, Throwable::getCause)
                .limit(5)
                .filter(each -> !(each instanceof CompletionException));
    }
}
