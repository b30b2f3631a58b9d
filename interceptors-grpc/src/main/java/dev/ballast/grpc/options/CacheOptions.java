package dev.ballast.grpc.options;

import dev.ballast.core.ObservedOptions;
import dev.ballast.core.internal.option.OptionsText;
import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.grpc.call.RpcCall;
import io.grpc.CallOptions;
import io.grpc.MethodDescriptor;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What is cached, for whom, and for how long. Immutable. */
public final class CacheOptions extends ObservedOptions {
    private final Duration staleTime;
    private final Duration staleWhileRevalidate;
    private final Duration staleIfError;
    private final Duration fetchTimeout;
    private final long maxBytes;
    private final List<String> methods;
    private final List<String> varyBy;
    /** Each element is a {@code CallOptions.Key} or the name of one. */
    private final List<Object> ignoredCallOptions;

    private final @Nullable Function<? super RpcCall, ? extends @Nullable Object> key;
    private final Map<String, List<String>> invalidations;
    private final Map<String, List<Update>> updates;

    private CacheOptions(Builder builder) {
        super(builder);
        staleTime = builder.staleTime;
        staleWhileRevalidate = builder.staleWhileRevalidate;
        staleIfError = builder.staleIfError;
        fetchTimeout = builder.fetchTimeout;
        maxBytes = builder.maxBytes;
        methods = builder.methods;
        varyBy = builder.varyBy;
        ignoredCallOptions = builder.ignoredCallOptions;
        key = builder.key;
        invalidations = builder.invalidations;
        updates = builder.updates;
    }

    /** {@return a builder with the defaults} */
    public static Builder builder() {
        return new Builder();
    }

    /** {@return how long an answer is fresh} */
    public Duration staleTime() {
        return staleTime;
    }

    /** {@return how long a stale answer is served while it is refreshed} */
    public Duration staleWhileRevalidate() {
        return staleWhileRevalidate;
    }

    /** {@return how long a stale answer is served when the backend fails} */
    public Duration staleIfError() {
        return staleIfError;
    }

    /** {@return the timeout of a backend call} */
    public Duration fetchTimeout() {
        return fetchTimeout;
    }

    /** {@return the memory that entries may take} */
    public long maxBytes() {
        return maxBytes;
    }

    /** {@return the patterns of methods that are cached though not marked NO_SIDE_EFFECTS} */
    public List<String> methods() {
        return methods;
    }

    /** {@return the request headers that are part of the key} */
    public List<String> varyBy() {
        return varyBy;
    }

    /**
     * {@return whether a custom call option is left out of the key by {@code ignoreCallOptions}}
     *
     * @param option the option's key
     */
    public boolean ignoresCallOption(CallOptions.Key<?> option) {
        return ignoredCallOptions.contains(option) || ignoredCallOptions.contains(option.toString());
    }

    /** {@return the function that adds a value to the key, or null} */
    public @Nullable Function<? super RpcCall, ? extends @Nullable Object> key() {
        return key;
    }

    /** {@return the patterns that each mutation invalidates, by full method name} */
    public Map<String, List<String>> invalidations() {
        return invalidations;
    }

    /** {@return the entries that each mutation sets, by full method name} */
    public Map<String, List<Update>> updates() {
        return updates;
    }

    @Override
    public String toString() {
        return new OptionsText("cache")
                .with("staleTime", staleTime)
                .with("staleWhileRevalidate", staleWhileRevalidate)
                .with("staleIfError", staleIfError)
                .with("fetchTimeout", fetchTimeout)
                .with("maxBytes", maxBytes)
                .with("methods", methods.isEmpty() ? null : methods)
                .with("varyBy", varyBy)
                .with("ignoreCallOptions", ignoredCallOptions.isEmpty() ? null : ignoredCallOptions)
                .flag("key", key)
                .with("invalidates", invalidations.isEmpty() ? null : new TreeMap<>(invalidations))
                .with("sets", updates.isEmpty() ? null : new TreeSet<>(updates.keySet()))
                .toString();
    }

    /**
     * How a mutation's response becomes an entry.
     *
     * @param query the full name of the method whose entry is set
     * @param request returns the entry's request
     * @param response returns the entry's answer
     */
    public record Update(String query, UnaryOperator<Object> request, UnaryOperator<Object> response) {}

    /** Sets the options of the cache stage. */
    public static final class Builder extends ObservedOptions.Builder<Builder> {
        private Duration staleTime = Duration.ofSeconds(30);
        private Duration staleWhileRevalidate = Duration.ZERO;
        private Duration staleIfError = Duration.ZERO;
        private Duration fetchTimeout = Duration.ofSeconds(30);
        private long maxBytes = 32L << 20;
        private List<String> methods = List.of();
        private List<String> varyBy = List.of("authorization", "cookie");
        private List<Object> ignoredCallOptions = List.of();
        private @Nullable Function<? super RpcCall, ? extends @Nullable Object> key;
        private Map<String, List<String>> invalidations = Map.of();
        private Map<String, List<Update>> updates = Map.of();

        private Builder() {
            super(null);
        }

        /**
         * Sets how long an answer is served without calling the backend. Default: 30 s.
         *
         * @param staleTime up to 3650 days; with zero, only calls in flight are shared
         * @return this builder
         */
        public Builder staleTime(Duration staleTime) {
            this.staleTime = zeroOrDuration("cache.staleTime", staleTime);
            return this;
        }

        /**
         * Serves a stale answer at once, for this long after {@code staleTime}, and refreshes it in the background.
         * Default: zero.
         *
         * @param staleWhileRevalidate up to 3650 days
         * @return this builder
         */
        public Builder staleWhileRevalidate(Duration staleWhileRevalidate) {
            this.staleWhileRevalidate = zeroOrDuration("cache.staleWhileRevalidate", staleWhileRevalidate);
            return this;
        }

        /**
         * Serves a stale answer, for this long after {@code staleTime}, if the backend fails or sheds load. Default:
         * zero.
         *
         * @param staleIfError up to 3650 days
         * @return this builder
         */
        public Builder staleIfError(Duration staleIfError) {
            this.staleIfError = zeroOrDuration("cache.staleIfError", staleIfError);
            return this;
        }

        /**
         * Sets the timeout of a backend call. The call is shared, so no caller's deadline applies to it. Default: 30 s.
         *
         * @param fetchTimeout from 1 ms to 3650 days
         * @return this builder
         */
        public Builder fetchTimeout(Duration fetchTimeout) {
            this.fetchTimeout = Require.duration("cache.fetchTimeout", fetchTimeout);
            return this;
        }

        /**
         * Limits the estimated heap size of all entries, on each side. Default: 32 MiB.
         *
         * @param maxBytes 1 or more
         * @return this builder
         */
        public Builder maxBytes(long maxBytes) {
            if (maxBytes < 1) {
                throw Require.invalid("cache.maxBytes", "1 or more", maxBytes);
            }
            this.maxBytes = maxBytes;
            return this;
        }

        /**
         * Caches these unary methods too, besides those marked NO_SIDE_EFFECTS.
         *
         * @param patterns {@code *}, {@code pkg.Service/*} or {@code pkg.Service/Method}
         * @return this builder
         */
        public Builder methods(String... patterns) {
            methods = plus(methods, patterns("cache.methods", patterns));
            return this;
        }

        /**
         * Adds request headers to the key. The key always has {@code authorization} and {@code cookie}.
         *
         * @param headers their names
         * @return this builder
         */
        public Builder varyBy(String... headers) {
            varyBy = plus(
                    varyBy,
                    Stream.of(Require.present("cache.varyBy", headers))
                            .map(Builder::headerName)
                            .toList());
            return this;
        }

        /**
         * Leaves custom call options out of a client's key, such as a request id. Calls that differ only in these share
         * their answers, so never name one that identifies the caller. Default: none.
         *
         * @param options their keys
         * @return this builder
         */
        public Builder ignoreCallOptions(CallOptions.Key<?>... options) {
            return ignore(options);
        }

        /**
         * As {@link #ignoreCallOptions(CallOptions.Key...)}, for options whose keys are not accessible.
         *
         * @param names the names that their keys were created with; each covers all keys of exactly that name
         * @return this builder
         */
        public Builder ignoreCallOptions(String... names) {
            return ignore(names);
        }

        private Builder ignore(Object[] options) {
            ignoredCallOptions = plus(
                    ignoredCallOptions,
                    Stream.of(Require.present("cache.ignoreCallOptions", options))
                            .map(option -> Require.present("cache.ignoreCallOptions' option", option))
                            .toList());
            return this;
        }

        /**
         * Adds a value to the key, such as a user or tenant from the gRPC context. The function is also called for
         * mutations registered with {@link #sets}. Default: none.
         *
         * @param key returns a small value with {@code equals}; if it throws, the call fails
         * @return this builder
         */
        public Builder key(Function<? super RpcCall, ? extends @Nullable Object> key) {
            this.key = Require.present("cache.key", key);
            return this;
        }

        /**
         * Makes each successful call of a mutation invalidate the matching methods' entries for all callers. This
         * happens before the mutation's caller gets the answer.
         *
         * @param mutation the method that changes data
         * @param patterns one or more of {@code *}, {@code pkg.Service/*} or {@code pkg.Service/Method}
         * @return this builder
         */
        public Builder invalidates(MethodDescriptor<?, ?> mutation, String... patterns) {
            invalidations = plus(
                    invalidations,
                    Require.present("cache.invalidates' mutation", mutation),
                    patterns("cache.invalidates' patterns", patterns));
            return this;
        }

        /**
         * Makes each successful call of a mutation set an entry from its response. The entry is for the caller who made
         * the change; other callers' entries for the same request are invalidated.
         *
         * @param <M> the mutation's response type
         * @param <Q> the query's request type
         * @param <R> the query's response type
         * @param mutation a unary method that changes data
         * @param query a unary method that is cached
         * @param request returns the request whose entry is set
         * @param response returns the entry's answer
         * @return this builder
         */
        public <M, Q, R> Builder sets(
                MethodDescriptor<?, M> mutation,
                MethodDescriptor<Q, R> query,
                Function<? super M, ? extends Q> request,
                Function<? super M, ? extends R> response) {
            requireUnary("cache.sets' mutation", mutation);
            requireUnary("cache.sets' query", query);
            Update update = new Update(
                    query.getFullMethodName(),
                    untyped("cache.sets' request", request),
                    untyped("cache.sets' response", response));
            updates = plus(updates, mutation, List.of(update));
            return this;
        }

        /** {@return the options} */
        public CacheOptions build() {
            return new CacheOptions(this);
        }

        private static Duration zeroOrDuration(String option, Duration value) {
            return Duration.ZERO.equals(value) ? value : Require.duration(option + ", unless zero,", value);
        }

        private static String headerName(String name) {
            if (!Require.present("cache.varyBy's header", name).matches("[\\w.-]+")) {
                throw Require.invalid(
                        "cache.varyBy's header", "made of letters, digits, '-', '_' and '.'", '"' + name + '"');
            }
            return name.toLowerCase(Locale.ROOT);
        }

        private static List<String> patterns(String option, String... patterns) {
            if (Require.present(option, patterns).length == 0) {
                throw Require.invalid(option, "one or more patterns", "none");
            }
            return Stream.of(patterns)
                    .map(pattern -> MethodPattern.parse(pattern).text())
                    .toList();
        }

        private static void requireUnary(String option, MethodDescriptor<?, ?> method) {
            if (Require.present(option, method).getType() != MethodDescriptor.MethodType.UNARY) {
                throw Require.invalid(option, "a unary method", method.getFullMethodName());
            }
        }

        @SuppressWarnings("unchecked") // It is given only the mutation's responses.
        private static <M> UnaryOperator<Object> untyped(String option, Function<? super M, ?> function) {
            Require.present(option, function);
            return message -> Require.present("The result of " + option, function.apply((M) message));
        }

        private static <T> List<T> plus(List<T> list, List<T> more) {
            return Stream.concat(list.stream(), more.stream()).toList();
        }

        private static <T> Map<String, List<T>> plus(
                Map<String, List<T>> map, MethodDescriptor<?, ?> method, List<T> more) {
            Map<String, List<T>> merged = new HashMap<>(map);
            merged.merge(method.getFullMethodName(), more, Builder::plus);
            return Map.copyOf(merged);
        }
    }
}
