package dev.ballast.spring.build;

import dev.ballast.grpc.internal.settings.Setting;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Writes the source of {@code BallastProperties} from the chain's own keys. Boot's annotation processor makes an IDE's
 * metadata of that. Metadata alone would not do: under a channel's name or a pattern, an IDE completes from types.
 */
public final class PropertiesGenerator {
    private record Member(String key, String type, String description) {}

    private static final Member ENABLED =
            new Member("enabled", "Boolean", "Whether there is a chain at all. A change takes a restart.");

    private static final List<Member> REDIS = List.of(
            new Member("rate-limit.redis.uri", "String", "The Redis that keeps the count, such as redis://host:6379."),
            new Member(
                    "rate-limit.redis.name", "String", "The limit's name, the same in all processes that share it."));

    private final StringBuilder records = new StringBuilder();

    private PropertiesGenerator() {}

    /** Takes the root folder of the generated sources. */
    public static void main(String[] arguments) throws IOException, ReflectiveOperationException {
        Path file = Path.of(arguments[0], "dev/ballast/spring/internal/BallastProperties.java");
        String source = new PropertiesGenerator()
                .source(Stream.concat(chainKeys(), REDIS.stream()).toList());
        // An untouched file spares a second compilation.
        if (!Files.exists(file) || !Files.readString(file).equals(source)) {
            Files.createDirectories(file.getParent());
            Files.writeString(file, source);
        }
    }

    private static Stream<Member> chainKeys() throws ReflectiveOperationException {
        Method all = Class.forName("dev.ballast.grpc.options.ChainKeys").getDeclaredMethod("all");
        all.setAccessible(true);
        return ((List<?>) all.invoke(null))
                .stream()
                        .map(Setting.class::cast)
                        .map(setting -> new Member(setting.key(), setting.javaType(), setting.description()));
    }

    private String source(List<Member> keys) {
        List<Member> ofPattern = grouped(keys);
        List<Member> ofChain = new ArrayList<>(ofPattern);
        ofChain.add(ENABLED);
        ofChain.add(
                new Member("methods", "java.util.Map<String, MethodKeys>", "Settings for the methods of a pattern."));
        addRecord("MethodKeys", ofPattern);
        addRecord("ChainKeys", ofChain);
        String names = Stream.concat(Stream.of(ENABLED), keys.stream())
                .map(member -> '"' + member.key() + '"')
                .collect(Collectors.joining(",\n            "));
        return """
            package dev.ballast.spring.internal;

            import org.springframework.boot.context.properties.ConfigurationProperties;
            import org.springframework.boot.context.properties.NestedConfigurationProperty;

            /**
             * Generated from the chain's keys. Nothing binds it.
             *
             * @param enabled False switches all of Ballast off. A change takes a restart.
             * @param channels Settings for the channel of each name.
             */
            @ConfigurationProperties("ballast")
            public record BallastProperties(
                    Boolean enabled, ChainKeys server, ChainKeys client, java.util.Map<String, ChainKeys> channels) {
                /** Every key of one chain. */
                public static final java.util.List<String> KEYS = java.util.List.of(
                        %s);
            %s}
            """.formatted(names, records);
    }

    /** Gives the members of one level. Keys with a common first part become a record of their own. */
    private List<Member> grouped(List<Member> keys) {
        List<Member> members = new ArrayList<>();
        Map<String, List<Member>> groups = new LinkedHashMap<>();
        for (Member member : keys) {
            String[] parts = member.key().split("\\.", 2);
            if (parts.length == 1) {
                members.add(member);
            } else {
                groups.computeIfAbsent(parts[0], first -> new ArrayList<>())
                        .add(new Member(parts[1], member.type(), member.description()));
            }
        }
        groups.forEach((group, inner) -> {
            String type = camelCase("-" + group);
            addRecord(type, grouped(inner));
            members.add(new Member(group, "@NestedConfigurationProperty " + type, "The keys of " + group + "."));
        });
        return members;
    }

    private void addRecord(String type, List<Member> members) {
        records.append("\n    /**\n     * A group of keys.\n     *\n");
        members.forEach(member ->
                records.append("     * @param %s %s\n".formatted(camelCase(member.key()), member.description())));
        records.append(members.stream()
                .map(member -> "\n            " + member.type() + " " + camelCase(member.key()))
                .collect(Collectors.joining(",", "     */\n    public record " + type + "(", ") {}\n")));
    }

    private static String camelCase(String key) {
        return Pattern.compile("-(.)")
                .matcher(key)
                .replaceAll(dash -> dash.group(1).toUpperCase(Locale.ROOT));
    }
}
