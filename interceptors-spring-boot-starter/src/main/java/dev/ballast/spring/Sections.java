package dev.ballast.spring;

import dev.ballast.grpc.internal.settings.SettingKey;
import dev.ballast.grpc.internal.settings.SettingValues;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.source.ConfigurationProperty;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertySource;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.core.env.Environment;
import org.springframework.core.env.MapPropertySource;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.core.env.SystemEnvironmentPropertySource;

/**
 * The environment's {@code ballast.*} properties at one moment, sorted by the chain that they are for. Spring's binder
 * is not used, since it would drop the characters of a pattern, and pass over keys that it does not know.
 */
final class Sections {
    /** The properties under one prefix. */
    static final class Section {
        final String name;
        final String prefix;
        final Map<String, String> settings = new LinkedHashMap<>();
        private @Nullable Boolean enabled;

        Section(String name, String prefix) {
            this.name = name;
            this.prefix = prefix;
        }
    }

    private static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("ballast");
    private static final Set<String> TWO_WORD_STAGES = Set.of("circuitbreaker", "errorhandler");

    final Section server = new Section("", "ballast.server");
    final Set<String> mistakes = new LinkedHashSet<>();

    private final Section client = new Section("default", "ballast.client");
    private final Map<String, Section> channels = new TreeMap<>();

    /** The source of each setting. The first that has one wins, with all items of a list. */
    private final Map<List<Object>, ConfigurationPropertySource> origins = new HashMap<>();

    Sections(Environment environment) {
        for (ConfigurationPropertySource source : ConfigurationPropertySources.get(environment)) {
            if (source instanceof IterableConfigurationPropertySource names) {
                names.stream().filter(ROOT::isAncestorOf).distinct().forEach(name -> {
                    try {
                        read(name, source, environment);
                    } catch (IllegalArgumentException mistake) {
                        mistakes.add(name + ": " + mistake.getMessage());
                    }
                });
            }
        }
    }

    /** The names of the channels that have settings of their own, after that of Spring's default channel. */
    List<String> channelNames() {
        return Stream.concat(Stream.of(client), channels.values().stream())
                .map(section -> section.name)
                .toList();
    }

    /** The sections that hold for a channel, the broader one first. */
    List<Section> ofChannel(String name) {
        Section own = channels.get(SettingKey.plain(name));
        return own == null ? List.of(client) : List.of(client, own);
    }

    static boolean isEnabled(List<Section> broaderFirst) {
        return broaderFirst.stream()
                .map(section -> section.enabled)
                .filter(Objects::nonNull)
                .reduce(true, (broader, narrower) -> narrower);
    }

    private void read(ConfigurationPropertyName name, ConfigurationPropertySource source, Environment environment) {
        ConfigurationProperty property = source.getConfigurationProperty(name);
        int start = name.getElement(1, ConfigurationPropertyName.Form.UNIFORM).equals("channels") ? 3 : 2;
        boolean item = name.isNumericIndex(name.getNumberOfElements() - 1);
        int end = name.getNumberOfElements() - (item ? 1 : 0);
        // YAML gives an empty value for a heading with nothing under it.
        if (property == null || (end <= start && property.getValue().toString().isEmpty())) {
            return;
        }
        Section section = end > start ? section(name) : null;
        if (section == null) {
            // Other programs have variables too: Kubernetes makes some for a service named ballast.
            if (isOfTheSystem(source)) {
                return;
            }
            throw new IllegalArgumentException(
                    "no such setting; they are under ballast.server, ballast.client and ballast.channels.<name>");
        }
        String key = key(name, start, end, source.getUnderlyingSource() instanceof SystemEnvironmentPropertySource);
        if (source.equals(origins.computeIfAbsent(List.of(section, SettingKey.parse(key)), first -> source))) {
            String value =
                    environment.resolveRequiredPlaceholders(property.getValue().toString());
            if (SettingKey.plain(key).equals("enabled")) {
                section.enabled = SettingValues.flag(value.strip());
            } else {
                section.settings.merge(key, value, (earlier, later) -> earlier + "," + later);
            }
        }
    }

    private @Nullable Section section(ConfigurationPropertyName name) {
        String channel = name.getElement(2, ConfigurationPropertyName.Form.ORIGINAL);
        return switch (name.getElement(1, ConfigurationPropertyName.Form.UNIFORM)) {
            case "server" -> server;
            case "client" -> client;
            case "channels" ->
                channels.computeIfAbsent(
                        SettingKey.plain(channel),
                        same -> new Section(channel, name.chop(3).toString()));
            default -> null;
        };
    }

    private static String key(ConfigurationPropertyName name, int start, int end, boolean variable) {
        StringBuilder key = new StringBuilder();
        for (int i = start; i < end; i++) {
            String element = name.getElement(i, ConfigurationPropertyName.Form.ORIGINAL);
            if (name.chop(i + 1).isLastElementIndexed()) {
                key.append('[').append(element).append(']');
            } else {
                // In a variable's name, an underscore also stands for a dash.
                boolean dash = variable
                        && (key.indexOf(".") >= 0 || TWO_WORD_STAGES.contains(SettingKey.plain(key + element)));
                key.append(i == start ? "" : dash ? "-" : ".").append(element);
            }
        }
        return key.toString();
    }

    private static boolean isOfTheSystem(ConfigurationPropertySource source) {
        return source.getUnderlyingSource() instanceof MapPropertySource map
                && (map instanceof SystemEnvironmentPropertySource
                        || map.getName().equals(StandardEnvironment.SYSTEM_PROPERTIES_PROPERTY_SOURCE_NAME));
    }
}
