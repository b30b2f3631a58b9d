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

/** The setting keys of one stage, with the parser, setter and getter of each. */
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
        stage.defineKeys().accept(this);
    }

    /** Adds a key. Options are set in the order in which they are added here. */
    @SuppressWarnings("unchecked") // The value comes from this key's parser.
    <V> void add(
            String option,
            ValueType<V> type,
            BiConsumer<B, V> setter,
            Function<O, @Nullable Object> getter,
            String description) {
        settings.add(new Setting(prefix + option, type.javaType(), description, text -> {
            V value = type.parser().apply(text);
            // Check the range by setting the value on a throwaway builder.
            setter.accept(stage.newBuilder().get(), value);
            return value;
        }));
        setters.put(prefix + option, (builder, value) -> setter.accept(builder, (V) value));
        addToUpdateLog(option, getter);
    }

    /** Adds the key {@code adaptive}. The update log shows it as false if it is neither set nor inherited. */
    void addAdaptive(BiConsumer<B, Boolean> setter, Function<O, @Nullable Boolean> getter, String description) {
        add("adaptive", ValueType.FLAG, setter, options -> Boolean.TRUE.equals(getter.apply(options)), description);
    }

    /** Makes the update log report changes of an option, which need not have a key. */
    void addToUpdateLog(String option, Function<O, @Nullable Object> getter) {
        getters.put(prefix + option, getter);
    }

    List<Setting> settings() {
        return settings;
    }

    /** Applies this stage's settings. Setting any option turns the stage on, unless {@code enabled} is false. */
    void apply(SettingReader reader, @Nullable MethodPattern methods, DefaultChainOptions.Builder chain) {
        Map<BiConsumer<B, Object>, Object> given = new LinkedHashMap<>();
        setters.forEach((key, setter) ->
                Optional.ofNullable(reader.value(methods, key)).ifPresent(value -> given.put(setter, value)));
        reader.collectError((methods == null ? "" : "methods[" + methods + "].") + stage.key(), () -> {
            if (!given.isEmpty()) {
                chain.edit(stage, builder -> given.forEach((setter, value) -> setter.accept(builder, value)));
            }
            if (reader.value(methods, prefix + "enabled") instanceof Boolean on) {
                chain.setEnabled(stage, on);
            }
        });
    }

    /** Puts the effective value of each option into {@code values}, as text under its key. */
    void putValues(DefaultChainOptions chain, Map<String, String> values) {
        StageConfig<O, B> config = chain.config(stage);
        values.put(prefix + "enabled", formatEnabled(config, chain.adaptive()));
        O configured = config.options();
        O options = configured != null && chain.adaptive() ? AdaptiveSetting.inherit(configured) : configured;
        getters.forEach((key, getter) -> values.put(key, format(options == null ? null : getter.apply(options))));
    }

    private static String formatEnabled(StageConfig<?, ?> config, boolean adaptive) {
        boolean server = config.isOn(adaptive, Side.SERVER);
        boolean client = config.isOn(adaptive, Side.CLIENT);
        return server == client ? Boolean.toString(server) : server ? "on a server" : "on a client";
    }

    private static String format(@Nullable Object value) {
        if (value instanceof Duration duration) {
            return DurationText.format(duration);
        }
        if (value instanceof Function<?, ?> && !(value instanceof CallerSetting)) {
            return "a function";
        }
        return value == null ? "unset" : value.toString();
    }
}
