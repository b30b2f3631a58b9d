package dev.ballast.grpc.options;

import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.grpc.internal.settings.SettingReader;
import dev.ballast.grpc.internal.settings.SettingValues;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The keys of one stage's options, whose builder is a {@code B}. */
final class StageKeys<B> {
    private final String stage;
    private final Supplier<B> fresh;
    private final BiConsumer<DefaultChainOptions.Builder, Consumer<B>> edit;
    private final BiConsumer<DefaultChainOptions.Builder, Boolean> toggle;
    private final Map<String, Function<String, Object>> parsers = new LinkedHashMap<>();
    private final Map<String, BiConsumer<B, Object>> setters = new LinkedHashMap<>();

    StageKeys(
            String stage,
            Supplier<B> fresh,
            BiConsumer<DefaultChainOptions.Builder, Consumer<B>> edit,
            BiConsumer<DefaultChainOptions.Builder, Boolean> toggle) {
        this.stage = stage;
        this.fresh = fresh;
        this.edit = edit;
        this.toggle = toggle;
        parsers.put(stage + ".enabled", SettingValues::flag);
    }

    /** Options are set in the order in which they are added here. */
    @SuppressWarnings("unchecked") // The value is one that this parser gave.
    <V> StageKeys<B> with(String option, Function<String, V> parser, BiConsumer<B, V> setter) {
        parsers.put(stage + "." + option, text -> {
            V value = parser.apply(text);
            // The builder knows the range.
            setter.accept(fresh.get(), value);
            return value;
        });
        setters.put(stage + "." + option, (builder, value) -> setter.accept(builder, (V) value));
        return this;
    }

    Map<String, Function<String, Object>> parsers() {
        return parsers;
    }

    /** As with the builder, an option switches its stage on, unless {@code enabled} says otherwise. */
    void apply(SettingReader settings, @Nullable MethodPattern methods, DefaultChainOptions.Builder chain) {
        Map<BiConsumer<B, Object>, Object> given = new LinkedHashMap<>();
        setters.forEach((key, setter) ->
                Optional.ofNullable(settings.value(methods, key)).ifPresent(value -> given.put(setter, value)));
        settings.attempt((methods == null ? "" : "methods[" + methods + "].") + stage, () -> {
            if (!given.isEmpty()) {
                edit.accept(chain, builder -> given.forEach((setter, value) -> setter.accept(builder, value)));
            }
            if (settings.value(methods, stage + ".enabled") instanceof Boolean on) {
                toggle.accept(chain, on);
            }
        });
    }
}
