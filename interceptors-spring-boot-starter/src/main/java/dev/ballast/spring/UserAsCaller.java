package dev.ballast.spring;

import dev.ballast.core.CallInfo;
import dev.ballast.grpc.internal.settings.SettingKey;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.util.ClassUtils;

/** The setting {@code bulkhead.caller=user}, by which a call belongs to Spring Security's principal. */
final class UserAsCaller {
    private static final String HOLDER = "org.springframework.security.core.context.SecurityContextHolder";

    private UserAsCaller() {}

    /** Applies the settings with that value, which the chain's own reader does not know, and returns the others. */
    static Map<String, String> applyTo(DefaultChainOptions.Builder chain, Map<String, String> settings) {
        Map<String, String> others = new LinkedHashMap<>();
        settings.forEach((text, value) -> {
            SettingKey key = SettingKey.parse(text);
            if (!key.option().equals("bulkhead.caller") || !value.strip().equalsIgnoreCase("user")) {
                others.put(text, value);
                return;
            }
            if (!ClassUtils.isPresent(HOLDER, UserAsCaller.class.getClassLoader())) {
                throw new IllegalArgumentException(text + "=user needs Spring Security on the class path");
            }
            Consumer<DefaultChainOptions.Builder> edit = options -> options.bulkhead(b -> b.caller(UserAsCaller::name));
            if (key.methods() == null) {
                edit.accept(chain);
            } else {
                chain.forMethods(key.methods().text(), edit);
            }
        });
        return others;
    }

    private static @Nullable String name(CallInfo call) {
        Authentication user = SecurityContextHolder.getContext().getAuthentication();
        return user == null ? null : user.getName();
    }
}
