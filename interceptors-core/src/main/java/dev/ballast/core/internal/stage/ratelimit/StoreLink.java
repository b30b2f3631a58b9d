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

/** One side's way to the store, and whether it works. While it does not, calls do not wait for it, and only probes go. */
public final class StoreLink {
    /** How to use a store. {@code strict} refuses the calls that it cannot be asked about. */
    public record Terms(RateLimitStore store, int limit, Duration period, Duration timeout, boolean strict) {}

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.ratelimit");
    static final long BETWEEN_PROBES = TimeUnit.MILLISECONDS.toNanos(100);

    /** A store that fails again this soon is left alone for longer each time, or it would fill the log. */
    private static final long RELAPSE = TimeUnit.SECONDS.toNanos(10);

    private static final long LONGEST_REST = TimeUnit.SECONDS.toNanos(5);

    /** Any number of keys may be unusable for any time, so the warnings about them are spaced out. */
    private static final long BETWEEN_KEY_WARNINGS = TimeUnit.MINUTES.toNanos(1);

    final Terms terms;
    final Environment time;

    /** The key whose request failed, or null while the store works. In a cluster, other keys may tell nothing of it. */
    private final AtomicReference<@Nullable String> failed = new AtomicReference<>();

    private final AtomicLong nextProbe = new AtomicLong(Long.MAX_VALUE);
    private final AtomicLong nextKeyWarning = new AtomicLong(Long.MIN_VALUE);
    private volatile long backSince = -RELAPSE;
    private volatile long rest;

    public StoreLink(Terms terms, Environment time) {
        this.terms = terms;
        this.time = time;
    }

    boolean isDown() {
        return failed.get() != null;
    }

    /** Tells {@code then} once, within the time given, of the lease; or of null, and then the store is down or the key unusable. */
    void ask(String key, int wanted, long patience, Consumer<RateLimitStore.@Nullable Lease> then) {
        request(key, wanted, patience, (lease, why) -> {
            if (why != null && failed.compareAndSet(null, key)) {
                rest = time.now() - backSince < RELAPSE ? Math.min(2 * rest + BETWEEN_PROBES, LONGEST_REST) : 0;
                nextProbe.set(time.now() + rest);
                log.warn(
                        "The rate limit's store {} is down, so {}: {}",
                        terms.store(),
                        terms.strict() ? "calls are refused" : "this process counts alone",
                        CallerText.oneLine(why));
            }
            then.accept(lease);
        });
    }

    /** Sees whether the store is back, unless that was done just now. */
    void probe() {
        String key = failed.get();
        long due = nextProbe.get();
        if (key != null && time.now() >= due && nextProbe.compareAndSet(due, Long.MAX_VALUE)) {
            // At the end of a period a call may wait for three requests, so a slower store would soon be down again.
            request(key, 0, terms.timeout().toNanos() / 3, (lease, why) -> {
                if (why != null) {
                    nextProbe.set(time.now() + BETWEEN_PROBES);
                } else {
                    backSince = time.now();
                    failed.set(null);
                    log.info("The rate limit's store {} is back", terms.store());
                }
            });
        }
    }

    /** Tells {@code then} the lease if there is one, and why the store counts as down if it does. */
    @SuppressWarnings("FutureReturnValueIgnored") // Both ends of the store's answer are passed on.
    private void request(
            String key, int wanted, long patience, BiConsumer<RateLimitStore.@Nullable Lease, @Nullable String> then) {
        AtomicBoolean told = new AtomicBoolean();
        Environment.Scheduled timer = time.schedule(patience, () -> {
            if (told.compareAndSet(false, true)) {
                then.accept(null, "no answer within " + terms.timeout().toMillis() + "ms");
            }
        });
        BiConsumer<RateLimitStore.@Nullable Lease, @Nullable Throwable> answered = (lease, error) -> {
            if (told.compareAndSet(false, true)) {
                timer.cancel();
                if (lease != null) {
                    then.accept(lease, null);
                } else if (error == null) {
                    then.accept(null, "it gave no lease");
                } else if (causes(error).findFirst().orElse(error) instanceof UnusableKeyException unusable) {
                    warnOf(unusable);
                    then.accept(null, null);
                } else {
                    then.accept(null, causes(error).map(Throwable::toString).collect(Collectors.joining(", from ")));
                }
            }
        };
        try {
            terms.store().lease(key, terms.limit(), terms.period(), wanted).whenComplete(answered);
        } catch (Throwable e) {
            answered.accept(null, e);
        }
    }

    private void warnOf(UnusableKeyException unusable) {
        long due = nextKeyWarning.get();
        if (time.now() >= due && nextKeyWarning.compareAndSet(due, time.now() + BETWEEN_KEY_WARNINGS)) {
            log.warn(
                    "The rate limit's store {} cannot count one key, so {}: {}",
                    terms.store(),
                    terms.strict() ? "its calls are refused" : "this process counts it alone",
                    unusable.getMessage());
        }
    }

    private static Stream<Throwable> causes(Throwable error) {
        return Stream.iterate(error, Objects::nonNull, Throwable::getCause)
                .limit(5)
                .filter(each -> !(each instanceof CompletionException));
    }
}
