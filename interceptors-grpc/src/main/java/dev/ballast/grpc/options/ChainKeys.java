package dev.ballast.grpc.options;

import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.grpc.internal.settings.Setting;
import dev.ballast.grpc.internal.settings.SettingReader;
import dev.ballast.grpc.internal.settings.SettingValues;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Applies settings to a chain's builder, and compares two chains' options for the update log. */
final class ChainKeys {
    private static final Setting ADAPTIVE = new Setting(
            "adaptive", "Boolean", "True for the adaptive chain, and false for fixed limits.", SettingValues::flag);

    private static final List<StageKeys<?, ?>> STAGES = ChainStages.ALL.stream()
            .<StageKeys<?, ?>>map(stage -> new StageKeys<>(stage))
            .toList();

    private ChainKeys() {}

    /** Returns all settings. The Spring Boot starter's build also calls this, by reflection. */
    static List<Setting> all() {
        return Stream.concat(Stream.of(ADAPTIVE), STAGES.stream().flatMap(stage -> stage.settings().stream()))
                .toList();
    }

    static void apply(Map<?, ?> settings, DefaultChainOptions.Builder chain) {
        SettingReader reader = new SettingReader(settings, all());
        reader.patterns()
                .forEach(pattern -> chain.forMethods(pattern.text(), methods -> apply(reader, pattern, methods)));
        apply(reader, null, chain);
    }

    private static void apply(
            SettingReader reader, @Nullable MethodPattern methods, DefaultChainOptions.Builder chain) {
        if (reader.value(methods, ADAPTIVE.key()) instanceof Boolean adaptive) {
            chain.adaptive(adaptive);
        }
        STAGES.forEach(stage -> stage.apply(reader, methods, chain));
        reader.throwIfErrors();
    }

    /** Returns one line per changed key. A change to the whole chain is not repeated for each pattern. */
    static List<String> changes(DefaultChainOptions before, DefaultChainOptions after) {
        List<String> chainChanges = differences(before, after);
        List<String> all = new ArrayList<>(chainChanges);
        Stream.concat(after.overrides().keySet().stream(), before.overrides().keySet().stream())
                .distinct()
                .map(MethodPattern::new)
                .forEach(pattern -> differences(optionsFor(pattern, before), optionsFor(pattern, after)).stream()
                        .filter(change -> !chainChanges.contains(change))
                        .forEach(change -> all.add("methods[" + pattern + "]." + change)));
        return List.copyOf(all);
    }

    private static DefaultChainOptions optionsFor(MethodPattern pattern, DefaultChainOptions chain) {
        return pattern.inherited(each -> chain.overrides().get(each.text())).orElse(chain);
    }

    private static List<String> differences(DefaultChainOptions before, DefaultChainOptions after) {
        Map<String, String> earlier = values(before);
        return values(after).entrySet().stream()
                .filter(entry -> !entry.getValue().equals(earlier.get(entry.getKey())))
                .map(entry -> entry.getKey() + ": " + earlier.get(entry.getKey()) + " -> " + entry.getValue())
                .toList();
    }

    private static Map<String, String> values(DefaultChainOptions chain) {
        Map<String, String> values = new LinkedHashMap<>();
        values.put(ADAPTIVE.key(), Boolean.toString(chain.adaptive()));
        STAGES.forEach(stage -> stage.putValues(chain, values));
        return values;
    }
}
