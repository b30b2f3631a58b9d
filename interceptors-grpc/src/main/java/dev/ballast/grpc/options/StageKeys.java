package dev.ballast.grpc.options;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.grpc.internal.settings.AdaptiveSetting;
import dev.ballast.grpc.internal.settings.CallerSetting;
import dev.ballast.grpc.internal.settings.DurationText;
import dev.ballast.grpc.internal.settings.Setting;
import dev.ballast.grpc.internal.settings.SettingReader;
import dev.ballast.grpc.internal.settings.SettingValues;
import dev.ballast.grpc.internal.settings.ValueType;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The keys of one stage: how each is read, set and shown. */
final class StageKeys<O, B> {
    private final ChainStage<O, B> stage;
    private final String prefix;
    private final List<Setting> settings = new ArrayList<>();
    private final Map<String, BiConsumer<B, Object>> setters = new LinkedHashMap<>();
    private final Map<String, Function<O, @Nullable Object>> getters = new LinkedHashMap<>();

    StageKeys(ChainStage<O, B> stage) {
        this.stage = stage;
        this.prefix = stage.key() + ".";
        settings.add(
                new Setting(prefix + "enabled", "Boolean", "Whether the chain has this stage.", SettingValues::flag));
        stage.describe().accept(this);
    }

    /** Adds a key. Options are set in the order in which they are added here. */
    @SuppressWarnings("unchecked") // The value is one that this parser gave.
    <V> void add(
            String option,
            ValueType<V> type,
            BiConsumer<B, V> setter,
            Function<O, @Nullable Object> getter,
            String description) {
        settings.add(new Setting(prefix + option, type.javaType(), description, text -> {
            V value = type.parser().apply(text);
            // The builder knows the range.
            setter.accept(stage.fresh().get(), value);
            return value;
        }));
        setters.put(prefix + option, (builder, value) -> setter.accept(builder, (V) value));
        showInUpdates(option, getter);
    }

    /** Adds the key {@code adaptive}. Where it is not set, the stage follows its chain. */
    void addAdaptive(BiConsumer<B, Boolean> setter, Function<O, @Nullable Boolean> getter, String description) {
        add("adaptive", ValueType.FLAG, setter, options -> Boolean.TRUE.equals(getter.apply(options)), description);
    }

    /** Has an update tell when an option changes, although it has no key. */
    void showInUpdates(String option, Function<O, @Nullable Object> getter) {
        getters.put(prefix + option, getter);
    }

    List<Setting> settings() {
        return settings;
    }

    /** As with the builder, an option switches its stage on, unless {@code enabled} says otherwise. */
    void apply(SettingReader reader, @Nullable MethodPattern methods, DefaultChainOptions.Builder chain) {
        Map<BiConsumer<B, Object>, Object> given = new LinkedHashMap<>();
        setters.forEach((key, setter) ->
                Optional.ofNullable(reader.value(methods, key)).ifPresent(value -> given.put(setter, value)));
        reader.attempt((methods == null ? "" : "methods[" + methods + "].") + stage.key(), () -> {
            if (!given.isEmpty()) {
                chain.edit(stage, builder -> given.forEach((setter, value) -> setter.accept(builder, value)));
            }
            if (reader.value(methods, prefix + "enabled") instanceof Boolean on) {
                chain.toggle(stage, on);
            }
        });
    }

    /** Adds the text of each value that holds in a chain, under its key. */
    void show(DefaultChainOptions chain, Map<String, String> values) {
        StageChoice<O, B> choice = chain.choice(stage);
        values.put(prefix + "enabled", sidesOn(choice, chain.adaptive()));
        O given = choice.options();
        O options = given != null && chain.adaptive() ? AdaptiveSetting.inherit(given) : given;
        getters.forEach((key, getter) -> values.put(key, text(options == null ? null : getter.apply(options))));
    }

    private static String sidesOn(StageChoice<?, ?> choice, boolean adaptive) {
        boolean server = choice.isOn(adaptive, Side.SERVER);
        boolean client = choice.isOn(adaptive, Side.CLIENT);
        return server == client ? Boolean.toString(server) : server ? "on a server" : "on a client";
    }

    private static String text(@Nullable Object value) {
        if (value instanceof Duration duration) {
            return DurationText.format(duration);
        }
        if (value instanceof Function<?, ?> && !(value instanceof CallerSetting)) {
            return "a function";
        }
        return value == null ? "unset" : value.toString();
    }
}
