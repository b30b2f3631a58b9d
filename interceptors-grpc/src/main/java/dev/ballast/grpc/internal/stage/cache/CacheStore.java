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
 * The cache entries of one side, server or client.
 *
 * <p>Invalidation revokes a token instead of removing entries. Each backend call takes the current tokens before it
 * starts, and its entry keeps them. One revocation therefore covers all callers, and also the responses that are still
 * in flight.
 */
final class CacheStore {
    /** Requests are compared with {@code equals} and not as bytes, so the order of map entries is ignored. */
    record Query(long hash, String method, Object request) {}

    /**
     * The request class is in the key because a {@code DynamicMessage} can equal a generated message, but their callers
     * need responses of different classes.
     */
    record Key(long hash, Query query, Class<?> requestClass, CallerIdentifier.Identity caller) {
        long hashWithoutOptions() {
            return hash - caller.options().hashCode();
        }

        @Override
        public int hashCode() {
            return Long.hashCode(hash);
        }
    }

    record Entry(Outcome outcome, long storedAt, Tokens tokens) {}

    /** An entry is valid until the token of its method or of its request is revoked. */
    record Tokens(Token method, Token request) {
        boolean isValid() {
            return !method.revoked && !request.revoked;
        }
    }

    static final class Token {
        private volatile boolean revoked;
    }

    /** Estimated size of Caffeine's node, the key, the entry and its tokens. */
    private static final int ENTRY_OVERHEAD_BYTES = 400;

    private final Environment environment;
    private final KeyHash hash = new KeyHash();
    private final Cache<Key, Entry> entries;
    private final ConcurrentMap<String, Token> methodTokens = new ConcurrentHashMap<>();

    /**
     * Values are weak, so a token lives only while an entry or a backend call holds it. Keys are hashes, so this map
     * keeps no evicted request reachable. A hash collision only invalidates more than necessary.
     */
    private final Cache<Long, Token> requestTokens =
            Caffeine.newBuilder().weakValues().executor(Runnable::run).build();

    /** Invalidations by method. A mutation compares the count before and after its call to detect an overlap. */
    private final ConcurrentMap<String, Long> invalidationCounts = new ConcurrentHashMap<>();

    private final ConcurrentMap<String, Runnable> evictionCounters = new ConcurrentHashMap<>();

    CacheStore(CacheOptions options, Environment environment, Telemetry telemetry) {
        this.environment = environment;
        Duration maxStale = Collections.max(List.of(options.staleWhileRevalidate(), options.staleIfError()));
        entries = Caffeine.newBuilder()
                .maximumWeight(options.maxBytes())
                .weigher(CacheStore::weigh)
                .expireAfterWrite(options.staleTime().plus(maxStale))
                .ticker(environment::now)
                .executor(Runnable::run)
                .evictionListener(this::evicted)
                .build();
        telemetry.gauge("ballast.cache.bytes", this, CacheStore::bytes);
    }

    /** Sets the counter for a method's entries that are evicted to make room. */
    void setEvictionCounter(String method, Runnable counter) {
        evictionCounters.put(method, counter);
    }

    private Query query(String method, Object request) {
        return new Query(31 * hash.of(request) + method.hashCode(), method, request);
    }

    Key key(String method, Object request, CallerIdentifier.Identity caller) {
        Query query = query(method, request);
        return new Key(
                query.hash() + hash.of(caller.values()) + caller.options().hashCode(),
                query,
                request.getClass(),
                caller);
    }

    /** Returns the entry, which may be stale, or null if it is missing or invalidated. */
    @Nullable
    Entry get(Key key) {
        Entry entry = entries.getIfPresent(key);
        return entry != null && entry.tokens().isValid() ? entry : null;
    }

    /** Returns the current tokens for a query. Call this before the backend call starts. */
    Tokens tokens(Query query) {
        return new Tokens(
                methodTokens.computeIfAbsent(query.method(), name -> new Token()),
                requestTokens.get(query.hash(), key -> new Token()));
    }

    void put(Key key, Outcome outcome, Tokens tokens) {
        Entry entry = new Entry(outcome, environment.now(), tokens);
        entries.asMap().compute(key, (same, old) -> tokens.isValid() ? entry : old);
    }

    void remove(Key key) {
        entries.invalidate(key);
    }

    synchronized void invalidate(MethodPattern pattern) {
        methodTokens.keySet().stream().filter(pattern::matches).forEach(method -> revoke(methodTokens.remove(method)));
        invalidationCounts.replaceAll((method, count) -> pattern.matches(method) ? count + 1 : count);
    }

    synchronized void invalidate(String method, Object request) {
        revoke(requestTokens.asMap().remove(query(method, request).hash()));
        invalidationCounts.computeIfPresent(method, (same, count) -> count + 1);
    }

    long invalidationCount(String method) {
        return invalidationCounts.computeIfAbsent(method, same -> 0L);
    }

    private static void revoke(@Nullable Token token) {
        if (token != null) {
            token.revoked = true;
        }
    }

    private void evicted(@Nullable Key key, @Nullable Entry entry, RemovalCause cause) {
        if (key != null && cause == RemovalCause.SIZE) {
            evictionCounters.getOrDefault(key.query().method(), () -> {}).run();
        }
    }

    private double bytes() {
        entries.cleanUp();
        return entries.policy().eviction().orElseThrow().weightedSize().orElseThrow();
    }

    private static int weigh(Key key, Entry entry) {
        long bytes = ENTRY_OVERHEAD_BYTES
                + HeapSize.of(key.query().request())
                + HeapSize.of(key.caller().values())
                + HeapSize.of(entry.outcome().response());
        return (int) Math.min(bytes, Integer.MAX_VALUE);
    }
}
