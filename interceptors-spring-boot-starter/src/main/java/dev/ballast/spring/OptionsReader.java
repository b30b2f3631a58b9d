package dev.ballast.spring;

import dev.ballast.core.Side;
import dev.ballast.grpc.internal.settings.SettingReader;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** Makes a chain's options of the customizers and then the settings. */
record OptionsReader(List<BallastCustomizer> customizers, RedisStores stores) {
    /**
     * Checks every section, also those of channels that nobody has made yet, and gives the options of the enabled ones.
     * With {@code ballast.enabled=false} it checks nothing, so that the switch works whatever else is wrong.
     */
    Map<Sections.Section, DefaultChainOptions> readAll(Sections sections) {
        if (sections.isSwitchedOff()) {
            return Map.of();
        }
        Set<String> mistakes = new LinkedHashSet<>(sections.mistakes);
        Map<Sections.Section, DefaultChainOptions> enabled = new LinkedHashMap<>();
        for (Sections.Section section : sections.all()) {
            read(sections, section.side, section.name, mistakes)
                    .filter(options -> sections.isEnabled(section.side, section.name))
                    .ifPresent(options -> enabled.put(section, options));
        }
        if (!mistakes.isEmpty()) {
            throw new BadSettings(mistakes);
        }
        return enabled;
    }

    DefaultChainOptions readChannel(Sections sections, String name) {
        Set<String> mistakes = new LinkedHashSet<>();
        return read(sections, Side.CLIENT, name, mistakes).orElseThrow(() -> new BadSettings(mistakes));
    }

    /** Empty if it has found mistakes. */
    private Optional<DefaultChainOptions> read(Sections sections, Side side, String name, Set<String> mistakes) {
        DefaultChainOptions.Builder builder = DefaultChainOptions.builder().adaptive(true);
        customizers.forEach(customizer -> customizer.customize(side, name, builder));
        List<Sections.Section> broaderFirst = sections.of(side, name);
        String own = broaderFirst.get(broaderFirst.size() - 1).prefix;
        List<String> found = new ArrayList<>();
        attempt(own, found, () -> new RedisSettings(broaderFirst, name).applyTo(builder, stores));
        for (Sections.Section section : broaderFirst) {
            attempt(
                    section.prefix,
                    found,
                    () -> builder.settings(UserSetting.applyTo(builder, RedisSettings.without(section.settings))));
        }
        List<DefaultChainOptions> built = new ArrayList<>();
        if (found.isEmpty()) {
            attempt(own, found, () -> built.add(builder.build()));
        }
        mistakes.addAll(found);
        return built.stream().findFirst();
    }

    /** Runs a step, and notes each mistake that it reports under its whole key. */
    private static void attempt(String prefix, List<String> mistakes, Runnable step) {
        try {
            step.run();
        } catch (IllegalArgumentException mistake) {
            String report = String.valueOf(mistake.getMessage());
            if (report.contains(SettingReader.BULLET)) {
                Stream.of(report.split(SettingReader.BULLET))
                        .skip(1)
                        .forEach(line -> mistakes.add(prefix + "." + line));
            } else {
                mistakes.add(prefix + ": " + report);
            }
        }
    }
}
