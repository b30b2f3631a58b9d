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

/** A chain's options as keys and values: read from settings, and compared for an update. */
final class ChainKeys {
    private static final Setting ADAPTIVE = new Setting(
            "adaptive", "Boolean", "True for the adaptive chain, and false for fixed limits.", SettingValues::flag);

    private static final List<StageKeys<?, ?>> STAGES = ChainStages.ALL.stream()
            .<StageKeys<?, ?>>map(stage -> new StageKeys<>(stage))
            .toList();

    private ChainKeys() {}

    /** Every key. The build of the Spring Boot starter calls this too, by reflection. */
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
        reader.reportMistakes();
    }

    /** A pattern's lines leave out what has changed in the same way for the whole chain. */
    static List<String> changes(DefaultChainOptions before, DefaultChainOptions after) {
        List<String> ofChain = differences(before, after);
        List<String> all = new ArrayList<>(ofChain);
        Stream.concat(after.overrides().keySet().stream(), before.overrides().keySet().stream())
                .distinct()
                .map(MethodPattern::new)
                .forEach(pattern -> differences(optionsFor(pattern, before), optionsFor(pattern, after)).stream()
                        .filter(change -> !ofChain.contains(change))
                        .forEach(change -> all.add("methods[" + pattern + "]." + change)));
        return List.copyOf(all);
    }

    private static DefaultChainOptions optionsFor(MethodPattern pattern, DefaultChainOptions chain) {
        return pattern.inherited(each -> chain.overrides().get(each.text())).orElse(chain);
    }

    private static List<String> differences(DefaultChainOptions before, DefaultChainOptions after) {
        Map<String, String> earlier = values(before);
        return values(after).entrySet().stream()
                .filter(now -> !now.getValue().equals(earlier.get(now.getKey())))
                .map(now -> now.getKey() + ": " + earlier.get(now.getKey()) + " -> " + now.getValue())
                .toList();
    }

    private static Map<String, String> values(DefaultChainOptions chain) {
        Map<String, String> values = new LinkedHashMap<>();
        values.put(ADAPTIVE.key(), Boolean.toString(chain.adaptive()));
        STAGES.forEach(stage -> stage.show(chain, values));
        return values;
    }
}
