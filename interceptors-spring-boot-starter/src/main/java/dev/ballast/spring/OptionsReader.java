package dev.ballast.spring;

import dev.ballast.core.Side;
import dev.ballast.grpc.internal.settings.SettingReader;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.spring.PropertySections.Section;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** Builds a chain's options by applying the customizers and then the properties. */
record OptionsReader(List<BallastCustomizer> customizers, RedisStores stores) {
    /**
     * Validates every section, even of channels that do not exist yet, and returns the options of the enabled ones.
     * With {@code ballast.enabled=false} it validates nothing, so that this switch works whatever else is wrong.
     */
    Map<Section, DefaultChainOptions> readAll(PropertySections sections) {
        if (sections.isGloballyDisabled()) {
            return Map.of();
        }
        Set<String> errors = new LinkedHashSet<>(sections.errors);
        Map<Section, DefaultChainOptions> enabled = new LinkedHashMap<>();
        for (Section section : sections.all()) {
            read(sections, section.side, section.name, errors)
                    .filter(options -> sections.isEnabled(section.side, section.name))
                    .ifPresent(options -> enabled.put(section, options));
        }
        if (!errors.isEmpty()) {
            throw new BadSettings(errors);
        }
        return enabled;
    }

    DefaultChainOptions readChannel(PropertySections sections, String name) {
        Set<String> errors = new LinkedHashSet<>();
        return read(sections, Side.CLIENT, name, errors).orElseThrow(() -> new BadSettings(errors));
    }

    /** Returns empty if it has added to {@code errors}. */
    private Optional<DefaultChainOptions> read(PropertySections sections, Side side, String name, Set<String> errors) {
        DefaultChainOptions.Builder builder = DefaultChainOptions.builder().adaptive(true);
        customizers.forEach(customizer -> customizer.customize(side, name, builder));
        List<Section> broaderFirst = sections.of(side, name);
        String ownPrefix = broaderFirst.get(broaderFirst.size() - 1).prefix;
        List<String> found = new ArrayList<>();
        collectErrors(ownPrefix, found, () -> new RedisSettings(broaderFirst, name).applyTo(builder, stores));
        for (Section section : broaderFirst) {
            collectErrors(
                    section.prefix,
                    found,
                    () -> builder.settings(
                            UserSetting.applyTo(builder, RedisSettings.otherSettings(section.settings))));
        }
        List<DefaultChainOptions> built = new ArrayList<>();
        if (found.isEmpty()) {
            collectErrors(ownPrefix, found, () -> built.add(builder.build()));
        }
        errors.addAll(found);
        return built.stream().findFirst();
    }

    /** Runs a step, and adds each invalid setting that it reports to {@code errors}, under its full key. */
    private static void collectErrors(String prefix, List<String> errors, Runnable step) {
        try {
            step.run();
        } catch (IllegalArgumentException invalid) {
            String report = String.valueOf(invalid.getMessage());
            if (report.contains(SettingReader.ERROR_PREFIX)) {
                Stream.of(report.split(SettingReader.ERROR_PREFIX))
                        .skip(1)
                        .forEach(line -> errors.add(prefix + "." + line));
            } else {
                errors.add(prefix + ": " + report);
            }
        }
    }
}
