package dev.ballast.spring;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.stage.ratelimit.ScopedStore;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.options.RateLimitOptions;
import dev.ballast.redis.RedisRateLimitStore;
import java.net.URI;
import java.net.URISyntaxException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletionStage;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/** The Redis stores named in settings. Each is connected only while an enabled limit uses it. Not thread-safe. */
final class RedisStores implements AutoCloseable {
    static final List<String> REQUIRED_CLASSES =
            List.of("dev.ballast.redis.RedisRateLimitStore", "io.lettuce.core.RedisClient");

    private final Map<List<String>, LazyStore> stores = new HashMap<>();

    /** Returns the same store for the same URI and name, so that an update keeps its connection and leases. */
    RateLimitStore named(String uri, String name) {
        return stores.computeIfAbsent(List.of(uri, name), same -> new LazyStore(uri, name));
    }

    static Stream<RateLimitStore> usedBy(DefaultChainOptions chain) {
        return Stream.concat(Stream.of(chain), chain.overrides().values().stream())
                .map(DefaultChainOptions::rateLimit)
                .filter(Objects::nonNull)
                .map(RateLimitOptions::store)
                .map(store -> store instanceof ScopedStore scoped ? scoped.store() : store)
                .filter(LazyStore.class::isInstance);
    }

    /** Throws {@link BadSettings} for a store that can never work. One that is merely down connects later by itself. */
    void connect(DefaultChainOptions chain) {
        usedBy(chain).forEach(store -> ((LazyStore) store).connect());
    }

    Set<RateLimitStore> connected() {
        return stores.values().stream().filter(store -> store.delegate != null).collect(Collectors.toSet());
    }

    void closeAllBut(Set<RateLimitStore> kept) {
        stores.values().stream().filter(store -> !kept.contains(store)).forEach(LazyStore::close);
        stores.values().retainAll(kept);
    }

    @Override
    public void close() {
        closeAllBut(Set.of());
    }

    private static final class LazyStore implements RateLimitStore {
        private final String uri;
        private final String name;
        private String address = "";
        private Runnable closer = () -> {};
        private volatile @Nullable RateLimitStore delegate;

        LazyStore(String uri, String name) {
            this.uri = uri;
            this.name = name;
        }

        void connect() {
            if (delegate != null) {
                return;
            }
            if (!REQUIRED_CLASSES.stream()
                    .allMatch(needed -> ClassUtils.isPresent(needed, getClass().getClassLoader()))) {
                throw new BadSettings(
                        List.of("rate-limit.redis.uri needs dev.ballast:interceptors-redis on the class path"));
            }
            try {
                RedisModule.open(this, new URI(uri));
            } catch (URISyntaxException quotesThePassword) {
                throw new BadSettings(List.of("rate-limit.redis.uri is no URI: " + quotesThePassword.getReason()
                        + ". It is not shown, since it may hold a password"));
            } catch (IllegalArgumentException refused) {
                throw new BadSettings(List.of("rate-limit.redis." + refused.getMessage()));
            }
        }

        void close() {
            closer.run();
        }

        @Override
        public CompletionStage<Lease> lease(String key, int limit, Duration period, int wanted) {
            return Objects.requireNonNull(delegate, "not connected").lease(key, limit, period, wanted);
        }

        @Override
        public String toString() {
            return "redis(" + name + address + ")";
        }
    }

    /** Holds all references to the optional Redis module, so that the other classes load without it. */
    private static final class RedisModule {
        static void open(LazyStore store, URI uri) {
            RedisRateLimitStore redis = RedisRateLimitStore.connect(uri, store.name);
            store.address = uri.getHost() == null
                    ? ""
                    : " at " + uri.getHost() + (uri.getPort() < 0 ? "" : ":" + uri.getPort());
            store.closer = redis::close;
            store.delegate = redis;
        }
    }
}
