package dev.ballast.grpc.internal.settings;

import java.io.IOException;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Removes byte-order marks, surrounding spaces, quotes and trailing comments from keys and values. */
public final class SettingText {
    /** A byte-order mark, decoded as UTF-8 or as ISO 8859-1. */
    private static final Pattern BOM = Pattern.compile("^(\uFEFF|\u00EF\u00BB\u00BF)");

    private static final Pattern OUTER_SPACE = Pattern.compile("^[\\s\\h]+|[\\s\\h]+$");

    /** {@link Properties} only recognizes whole-line comments, so a trailing comment ends up in the value. */
    private static final Pattern COMMENT = Pattern.compile("\\h#.*");

    private static final Pattern QUOTED = Pattern.compile("[\"'\u201c\u2018]([^\"'\u201d\u2019]*)[\"'\u201d\u2019]");

    private SettingText() {}

    /** Returns a value without surrounding spaces, quotes and a trailing comment. */
    public static String value(String text) {
        return unquoted(trim(COMMENT.matcher(text).replaceFirst("")));
    }

    static String unquoted(String text) {
        Matcher quoted = QUOTED.matcher(text);
        return quoted.matches() ? trim(quoted.group(1)) : text;
    }

    /** Returns the cleaned entries, sorted by key. Cleaning can make two keys equal; both entries are kept. */
    static List<Map.Entry<String, String>> entries(Map<?, ?> settings) {
        List<Map.Entry<String, String>> entries = new ArrayList<>();
        settings.forEach((key, value) -> add(String.valueOf(key), value == null ? "" : value.toString(), entries));
        if (entries.stream().anyMatch(entry -> entry.getKey().indexOf(0) >= 0)) {
            throw new IllegalArgumentException(
                    "The settings' keys hold NUL characters, as when a file in UTF-16 is read in another encoding. Save it as UTF-8.");
        }
        entries.sort(Map.Entry.comparingByKey());
        return entries;
    }

    private static void add(String key, String value, List<Map.Entry<String, String>> entries) {
        Matcher bom = BOM.matcher(key);
        boolean hasBom = bom.find();
        String cleanKey = trim(hasBom ? key.substring(bom.end()) : key);
        // Properties treats a BOM as the start of a key. If a space follows it, the real line ends up in the value. If
        // a comment follows it, the comment ends up in the key.
        if (hasBom && cleanKey.isEmpty()) {
            parseLine(value)
                    .forEach((innerKey, innerValue) -> add(innerKey.toString(), innerValue.toString(), entries));
        } else if (!(hasBom && (cleanKey.startsWith("#") || cleanKey.startsWith("!")))) {
            entries.add(Map.entry(cleanKey, value(value)));
        }
    }

    private static Properties parseLine(String text) {
        Properties properties = new Properties();
        try {
            properties.load(new StringReader(text));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return properties;
    }

    private static String trim(String text) {
        return OUTER_SPACE.matcher(text).replaceAll("");
    }
}
