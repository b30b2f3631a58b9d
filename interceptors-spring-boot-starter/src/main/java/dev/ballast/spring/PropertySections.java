package dev.ballast.spring;

import dev.ballast.core.Side;
import dev.ballast.grpc.internal.settings.SettingKey;
import dev.ballast.grpc.internal.settings.SettingText;
import dev.ballast.grpc.internal.settings.SettingValues;
import dev.ballast.grpc.internal.settings.UnknownKey;
import dev.ballast.spring.internal.BallastProperties;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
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
 * A snapshot of the environment's {@code ballast.*} properties, grouped by chain. Spring's binder is not used, since it
 * would drop the special characters of a method pattern, and ignore unknown keys.
 */
final class PropertySections {
    static final String CLIENT = "ballast.client";

    /** The properties under one prefix. */
    static final class Section {
        final Side side;
        final String name;
        final String prefix;
        final Map<String, String> settings = new LinkedHashMap<>();
        private @Nullable Boolean enabled;

        Section(Side side, String name, String prefix) {
            this.side = side;
            this.name = name;
            this.prefix = prefix;
        }
    }

    private static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("ballast");
    private static final ConfigurationPropertyName CHANNELS = ConfigurationPropertyName.of("ballast.channels");
    private static final ConfigurationPropertyName SPRING_CHANNELS =
            ConfigurationPropertyName.of("spring.grpc.client.channel");

    final Set<String> errors = new LinkedHashSet<>();
    final Section server = new Section(Side.SERVER, "", "ballast.server");

    private final Environment environment;

    /** Only its {@code enabled} is used. */
    private final Section root = new Section(Side.SERVER, "", "ballast");

    private final Section client = new Section(Side.CLIENT, "default", CLIENT);
    private final Map<String, Section> channels = new TreeMap<>();

    /** The normalized names of the channels that are known to exist. */
    private final Set<String> declaredChannels = new HashSet<>();

    /** The property source of each setting. The first source that has a setting wins, and supplies all list items. */
    private final Map<List<Object>, ConfigurationPropertySource> origins = new HashMap<>();

    PropertySections(Environment environment) {
        this.environment = environment;
        List<IterableConfigurationPropertySource> sources = new ArrayList<>();
        for (ConfigurationPropertySource source : ConfigurationPropertySources.get(environment)) {
            if (source instanceof IterableConfigurationPropertySource names) {
                sources.add(names);
            }
        }
        sources.forEach(source -> source.forEach(name -> recordDeclaredChannel(name, isEnvVars(source))));
        for (IterableConfigurationPropertySource source : sources) {
            source.stream().filter(ROOT::isAncestorOf).distinct().forEach(name -> {
                try {
                    read(name, source);
                } catch (IllegalArgumentException invalid) {
                    errors.add(name + ": " + invalid.getMessage());
                }
            });
        }
    }

    /** Returns the sections of the server, of Spring's default channel, and of each channel with its own settings. */
    List<Section> all() {
        return Stream.concat(Stream.of(server, client), channels.values().stream())
                .toList();
    }

    /** Returns the sections that apply to the server or to a channel, the broader one first. */
    List<Section> of(Side side, String channel) {
        Section own = channels.get(SettingKey.normalize(channel));
        return side == Side.SERVER ? List.of(server) : own == null ? List.of(client) : List.of(client, own);
    }

    boolean isGloballyDisabled() {
        return Boolean.FALSE.equals(root.enabled);
    }

    boolean isEnabled(Side side, String channel) {
        return !isGloballyDisabled()
                && of(side, channel).stream()
                        .map(section -> section.enabled)
                        .filter(Objects::nonNull)
                        .reduce(true, (broader, narrower) -> narrower);
    }

    private void recordDeclaredChannel(ConfigurationPropertyName name, boolean isEnvVar) {
        ConfigurationPropertyName list = SPRING_CHANNELS.isAncestorOf(name) ? SPRING_CHANNELS : CHANNELS;
        if (!list.isAncestorOf(name)) {
            return;
        }
        List<String> rest = elements(name).subList(list.getNumberOfElements(), name.getNumberOfElements());
        if (!isEnvVar) {
            declaredChannels.add(EnvVarNames.normalize(rest.subList(0, 1)));
        } else if (rest.get(rest.size() - 1).equalsIgnoreCase("target")) {
            declaredChannels.add(EnvVarNames.normalize(rest.subList(0, rest.size() - 1)));
        }
    }

    private static List<String> elements(ConfigurationPropertyName name) {
        return IntStream.range(0, name.getNumberOfElements())
                .mapToObj(i -> element(name, i))
                .toList();
    }

    private void read(ConfigurationPropertyName name, ConfigurationPropertySource source) {
        ConfigurationProperty property = source.getConfigurationProperty(name);
        List<String> elements = elements(name);
        if (property == null || (isEnvVars(source) && EnvVarNames.isFromKubernetes(elements))) {
            return;
        }
        boolean isListItem = name.isNumericIndex(elements.size() - 1);
        int end = elements.size() - (isListItem ? 1 : 0);
        // An environment variable may also be spelt like a property, with dots and brackets.
        boolean underscores = isEnvVars(source)
                && IntStream.range(0, end).noneMatch(i -> isInBrackets(name, i) && !name.isNumericIndex(i));
        int start = switch (SettingKey.normalize(elements.get(1))) {
            case "enabled" -> end == 2 ? 1 : end;
            case "server", "client" -> 2;
            case "channels" ->
                underscores && end > 2
                        ? 2 + EnvVarNames.channelWordCount(elements.subList(2, end), declaredChannels)
                        : 3;
            default -> end;
        };
        String raw = property.getValue().toString();
        if (start < end) {
            String key = underscores ? EnvVarNames.key(elements.subList(start, end)) : key(name, start, end);
            put(section(name, elements.subList(1, start)), key, raw, source);
        } else if (!raw.isEmpty() && !isSystemSource(source)) {
            // YAML gives an empty value for a key without children, and system sources also hold unrelated names.
            throw new IllegalArgumentException(
                    "no such setting; they are under ballast.server, ballast.client and ballast.channels.<name>");
        }
    }

    private void put(Section section, String key, String raw, ConfigurationPropertySource source) {
        // Resolve leniently at first, since a placeholder may be unresolvable in a source that is overridden.
        String value = SettingText.value(environment.resolvePlaceholders(raw));
        SettingKey setting = SettingKey.of(key, value);
        boolean known =
                BallastProperties.KEYS.stream().map(SettingKey::normalize).anyMatch(setting.option()::equals);
        if (!known) {
            if (value.isEmpty() && isParentKey(key)) {
                return;
            }
            throw new IllegalArgumentException(UnknownKey.explain(key, BallastProperties.KEYS));
        }
        // As in Spring's binder, an empty value means that the key is not set. But YAML's [] is a list, and an error.
        boolean emptyList =
                raw.isEmpty() && !isSystemSource(source) && setting.option().endsWith("codes");
        boolean unset = value.isEmpty() && !emptyList;
        if ((unset && isParentKey(key))
                || !source.equals(origins.computeIfAbsent(List.of(section, setting), first -> source))
                || unset) {
            return;
        }
        environment.resolveRequiredPlaceholders(raw);
        if (setting.equals(new SettingKey(null, "enabled"))) {
            section.enabled = SettingValues.flag(value);
        } else {
            section.settings.merge(key, value, (earlier, later) -> earlier + "," + later);
        }
    }

    /** True if other keys are nested under this one. */
    private static boolean isParentKey(String key) {
        String rest = SettingKey.normalize(key).replaceFirst("^methods(\\[.*]\\.?|$)", "");
        return rest.isEmpty()
                || BallastProperties.KEYS.stream()
                        .anyMatch(known -> SettingKey.normalize(known).startsWith(rest + "."));
    }

    /** {@code path} holds the name elements between {@code ballast} and the key. */
    private Section section(ConfigurationPropertyName name, List<String> path) {
        if (path.size() < 2) {
            return path.isEmpty() ? root : SettingKey.normalize(path.get(0)).equals("server") ? server : client;
        }
        String channel = String.join("-", path.subList(1, path.size()));
        String prefix = path.size() == 2 ? name.chop(3).toString() : "ballast.channels." + channel;
        return channels.computeIfAbsent(
                SettingKey.normalize(channel), same -> new Section(Side.CLIENT, channel, prefix));
    }

    private static String key(ConfigurationPropertyName name, int start, int end) {
        StringBuilder key = new StringBuilder();
        for (int i = start; i < end; i++) {
            key.append(
                    isInBrackets(name, i) ? "[" + element(name, i) + "]" : (i == start ? "" : ".") + element(name, i));
        }
        return key.toString();
    }

    private static String element(ConfigurationPropertyName name, int index) {
        return name.getElement(index, ConfigurationPropertyName.Form.ORIGINAL);
    }

    private static boolean isInBrackets(ConfigurationPropertyName name, int index) {
        return name.chop(index + 1).isLastElementIndexed();
    }

    private static boolean isEnvVars(ConfigurationPropertySource source) {
        return source.getUnderlyingSource() instanceof SystemEnvironmentPropertySource;
    }

    private static boolean isSystemSource(ConfigurationPropertySource source) {
        return isEnvVars(source)
                || (source.getUnderlyingSource() instanceof MapPropertySource map
                        && map.getName().equals(StandardEnvironment.SYSTEM_PROPERTIES_PROPERTY_SOURCE_NAME));
    }
}
