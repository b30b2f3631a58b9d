package dev.ballast.spring;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.stage.ratelimit.ScopedStore;
import dev.ballast.grpc.internal.settings.SettingKey;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.spring.PropertySections.Section;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Applies a chain's {@code rate-limit.redis.uri} and {@code .name} settings, which only the starter supports. */
final class RedisSettings {
    private static final String URI_KEY = "ratelimit.redis.uri";
    private static final String NAME_KEY = "ratelimit.redis.name";

    /** {@code inherited} is true if the value is set under {@code ballast.client}, for all channels. */
    private record Value(String value, boolean inherited) {}

    private final Map<SettingKey, Value> values = new LinkedHashMap<>();
    private final String channel;

    RedisSettings(List<Section> broaderFirst, String channel) {
        this.channel = channel;
        for (Section section : broaderFirst) {
            section.settings.forEach((text, value) -> {
                SettingKey key = SettingKey.of(text, value);
                if (isRedisKey(key)) {
                    values.put(key, new Value(value, section.prefix.equals(PropertySections.CLIENT)));
                }
            });
        }
    }

    private static boolean isRedisKey(SettingKey key) {
        return key.option().equals(URI_KEY) || key.option().equals(NAME_KEY);
    }

    static Map<String, String> otherSettings(Map<String, String> settings) {
        Map<String, String> others = new LinkedHashMap<>(settings);
        others.entrySet().removeIf(entry -> isRedisKey(SettingKey.of(entry.getKey(), entry.getValue())));
        return others;
    }

    void applyTo(DefaultChainOptions.Builder chain, RedisStores stores) {
        for (SettingKey key : values.keySet()) {
            MethodPattern methods = key.methods();
            Value name = require(
                    methods,
                    NAME_KEY,
                    "rate-limit.redis.uri needs a rate-limit.redis.name, which all processes that share the limit have in common");
            Value uri = require(methods, URI_KEY, "rate-limit.redis.name needs a rate-limit.redis.uri");
            RateLimitStore named = stores.named(uri.value(), name.value());
            // Channels that inherit the name each have their own limit, so they must not share a count.
            RateLimitStore store =
                    name.inherited() ? new ScopedStore(named, "channel " + SettingKey.normalize(channel)) : named;
            if (methods == null) {
                chain.rateLimit(limit -> limit.store(store));
            } else {
                chain.forMethods(methods.text(), pattern -> pattern.rateLimit(limit -> limit.store(store)));
            }
        }
    }

    /** The value of the most specific pattern that has one, or else the chain's. */
    private Value require(@Nullable MethodPattern methods, String option, String errorIfMissing) {
        return Optional.ofNullable(methods)
                .flatMap(pattern -> pattern.inherited(each -> values.get(new SettingKey(each, option))))
                .or(() -> Optional.ofNullable(values.get(new SettingKey(null, option))))
                .orElseThrow(() -> new IllegalArgumentException(errorIfMissing));
    }
}
