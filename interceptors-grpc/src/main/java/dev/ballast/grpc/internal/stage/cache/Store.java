package dev.ballast.grpc.internal.stage.cache;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.RemovalCause;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.telemetry.Telemetry;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.options.CacheOptions;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/**
 * One side's entries.
 *
 * <p>Invalidating removes nothing. It revokes a token, which every entry and every read in flight took before it asked
 * the backend. So it covers all callers at once, and an answer that arrives afterwards is born invalid.
 */
final class Store {
    /** Requests are compared as messages, for which the order of a map's entries does not count. */
    record Query(long hash, String method, Object request) {}

    /** A dynamic message can equal a generated one, but their callers need answers of different classes. */
    record Key(long hash, Query query, Class<?> requestClass, Callers.Identity caller) {
        long hashWithoutOptions() {
            return hash - caller.options().hashCode();
        }

        @Override
        public int hashCode() {
            return Long.hashCode(hash);
        }
    }

    record Entry(Outcome answer, long storedAt, Lease lease) {}

    /** Valid until its method or its request is invalidated. */
    record Lease(Token method, Token request) {
        boolean isValid() {
            return !method.revoked && !request.revoked;
        }
    }

    static final class Token {
        private volatile boolean revoked;
    }

    /** The cache's node, the key, the entry and its tokens. */
    private static final int ENTRY_BYTES = 400;

    private final Environment time;
    private final KeyHash hash = new KeyHash();
    private final Cache<Key, Entry> entries;
    private final ConcurrentMap<String, Token> methods = new ConcurrentHashMap<>();

    /**
     * A request's token lives only as long as an entry or a read holds it. It is found by hash, so that no evicted
     * request stays reachable from here; a collision only invalidates more.
     */
    private final Cache<Long, Token> requests =
            Caffeine.newBuilder().weakValues().executor(Runnable::run).build();

    /** Counts each method's invalidations, by which a mutation knows whether another overlapped it. */
    private final ConcurrentMap<String, Long> changes = new ConcurrentHashMap<>();

    private final ConcurrentMap<String, Runnable> evictions = new ConcurrentHashMap<>();

    Store(CacheOptions options, Environment time, Telemetry telemetry) {
        this.time = time;
        Duration stale = Collections.max(List.of(options.staleWhileRevalidate(), options.staleIfError()));
        entries = Caffeine.newBuilder()
                .maximumWeight(options.maxBytes())
                .weigher(Store::weigh)
                .expireAfterWrite(options.staleTime().plus(stale))
                .ticker(time::now)
                .executor(Runnable::run)
                .evictionListener(this::evicted)
                .build();
        telemetry.gauge("ballast.cache.bytes", this, Store::bytes);
    }

    /** Names the counter for a method's entries that are evicted to make room. */
    void countEvictions(String method, Runnable counter) {
        evictions.put(method, counter);
    }

    private Query query(String method, Object request) {
        return new Query(31 * hash.of(request) + method.hashCode(), method, request);
    }

    Key key(String method, Object request, Callers.Identity caller) {
        Query query = query(method, request);
        return new Key(
                query.hash() + hash.of(caller.values()) + caller.options().hashCode(),
                query,
                request.getClass(),
                caller);
    }

    /** Null if there is no valid entry. One that is given may be stale. */
    @Nullable
    Entry get(Key key) {
        Entry entry = entries.getIfPresent(key);
        return entry != null && entry.lease().isValid() ? entry : null;
    }

    /** To be taken before the backend is asked. */
    Lease lease(Query query) {
        return new Lease(
                methods.computeIfAbsent(query.method(), name -> new Token()),
                requests.get(query.hash(), key -> new Token()));
    }

    void put(Key key, Outcome answer, Lease lease) {
        Entry entry = new Entry(answer, time.now(), lease);
        entries.asMap().compute(key, (same, old) -> lease.isValid() ? entry : old);
    }

    void remove(Key key) {
        entries.invalidate(key);
    }

    synchronized void invalidate(MethodPattern pattern) {
        methods.keySet().stream().filter(pattern::matches).forEach(method -> revoke(methods.remove(method)));
        changes.replaceAll((method, count) -> pattern.matches(method) ? count + 1 : count);
    }

    synchronized void invalidate(String method, Object request) {
        revoke(requests.asMap().remove(query(method, request).hash()));
        changes.computeIfPresent(method, (same, count) -> count + 1);
    }

    long changes(String method) {
        return changes.computeIfAbsent(method, same -> 0L);
    }

    private static void revoke(@Nullable Token token) {
        if (token != null) {
            token.revoked = true;
        }
    }

    private void evicted(@Nullable Key key, @Nullable Entry entry, RemovalCause cause) {
        if (key != null && cause == RemovalCause.SIZE) {
            evictions.getOrDefault(key.query().method(), () -> {}).run();
        }
    }

    private double bytes() {
        entries.cleanUp();
        return entries.policy().eviction().orElseThrow().weightedSize().orElseThrow();
    }

    private static int weigh(Key key, Entry entry) {
        long bytes = ENTRY_BYTES
                + HeapSize.of(key.query().request())
                + HeapSize.of(key.caller().values())
                + HeapSize.of(entry.answer().response());
        return (int) Math.min(bytes, Integer.MAX_VALUE);
    }
}
