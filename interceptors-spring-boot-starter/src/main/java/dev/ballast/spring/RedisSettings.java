package dev.ballast.spring;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.stage.ratelimit.ScopedStore;
import dev.ballast.grpc.internal.settings.SettingKey;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One chain's {@code rate-limit.redis.uri} and {@code rate-limit.redis.name}, which only the starter knows. */
final class RedisSettings {
    private static final String URI_KEY = "ratelimit.redis.uri";
    private static final String NAME_KEY = "ratelimit.redis.name";

    /** {@code inherited} means that it stands under {@code ballast.client}, for all channels. */
    private record Given(String value, boolean inherited) {}

    private final Map<SettingKey, Given> given = new LinkedHashMap<>();
    private final String channel;

    RedisSettings(List<Sections.Section> broaderFirst, String channel) {
        this.channel = channel;
        for (Sections.Section section : broaderFirst) {
            section.settings.forEach((text, value) -> {
                SettingKey key = SettingKey.of(text, value);
                if (isOne(key)) {
                    given.put(key, new Given(value, section.prefix.equals(Sections.CLIENT)));
                }
            });
        }
    }

    private static boolean isOne(SettingKey key) {
        return key.option().equals(URI_KEY) || key.option().equals(NAME_KEY);
    }

    static Map<String, String> without(Map<String, String> settings) {
        Map<String, String> others = new LinkedHashMap<>(settings);
        others.entrySet().removeIf(entry -> isOne(SettingKey.of(entry.getKey(), entry.getValue())));
        return others;
    }

    void applyTo(DefaultChainOptions.Builder chain, RedisStores stores) {
        for (SettingKey key : given.keySet()) {
            MethodPattern methods = key.methods();
            Given name = require(
                    methods,
                    NAME_KEY,
                    "rate-limit.redis.uri needs a rate-limit.redis.name, which all processes that share the limit have in common");
            Given uri = require(methods, URI_KEY, "rate-limit.redis.name needs a rate-limit.redis.uri");
            RateLimitStore named = stores.named(uri.value(), name.value());
            // Each channel has a limit of its own, and a store must not merge them.
            RateLimitStore store =
                    name.inherited() ? new ScopedStore(named, "channel " + SettingKey.plain(channel)) : named;
            if (methods == null) {
                chain.rateLimit(limit -> limit.store(store));
            } else {
                chain.forMethods(methods.text(), pattern -> pattern.rateLimit(limit -> limit.store(store)));
            }
        }
    }

    /** The value of the most specific pattern that has one, or else the chain's. */
    private Given require(@Nullable MethodPattern methods, String option, String otherwise) {
        return Optional.ofNullable(methods)
                .flatMap(pattern -> pattern.inherited(each -> given.get(new SettingKey(each, option))))
                .or(() -> Optional.ofNullable(given.get(new SettingKey(null, option))))
                .orElseThrow(() -> new IllegalArgumentException(otherwise));
    }
}
