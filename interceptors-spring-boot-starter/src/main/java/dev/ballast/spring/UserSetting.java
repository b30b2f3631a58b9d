package dev.ballast.spring;

import dev.ballast.core.CallInfo;
import dev.ballast.grpc.internal.settings.CallerSetting;
import dev.ballast.grpc.internal.settings.SettingKey;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.util.ClassUtils;

/** The value {@code user} of {@code bulkhead.caller} and {@code rate-limit.key}: Spring Security's principal. */
final class UserSetting implements CallerSetting {
    static final String SECURITY_CLASS = "org.springframework.security.core.context.SecurityContextHolder";

    private static final UserSetting USER = new UserSetting();
    private static final Map<String, Consumer<DefaultChainOptions.Builder>> EDITS = Map.of(
            "bulkhead.caller", chain -> chain.bulkhead(bulkhead -> bulkhead.caller(USER)),
            "ratelimit.key", chain -> chain.rateLimit(limit -> limit.key(USER)));

    private UserSetting() {}

    /** Applies the settings whose value is {@code user}, which only the starter supports, and returns the others. */
    static Map<String, String> applyTo(DefaultChainOptions.Builder chain, Map<String, String> settings) {
        Map<String, String> others = new LinkedHashMap<>();
        settings.forEach((text, value) -> {
            SettingKey key = SettingKey.of(text, value);
            Consumer<DefaultChainOptions.Builder> edit = EDITS.get(key.option());
            if (edit == null || !value.equalsIgnoreCase("user")) {
                others.put(text, value);
            } else if (!ClassUtils.isPresent(SECURITY_CLASS, UserSetting.class.getClassLoader())) {
                throw new IllegalArgumentException(text + "=user needs Spring Security on the class path");
            } else if (key.methods() == null) {
                edit.accept(chain);
            } else {
                chain.forMethods(key.methods().text(), edit);
            }
        });
        return others;
    }

    @Override
    public @Nullable String apply(CallInfo call) {
        Authentication user = SecurityContextHolder.getContext().getAuthentication();
        return user == null ? null : user.getName();
    }

    @Override
    public String toString() {
        return "user";
    }
}
