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

/** Takes what people, editors and {@link Properties} add to keys and values off them again. */
public final class SettingText {
    /** A byte-order mark, as it is and as it reads in ISO 8859-1. */
    private static final Pattern MARK = Pattern.compile("^(\uFEFF|\u00EF\u00BB\u00BF)");

    private static final Pattern OUTER_SPACE = Pattern.compile("^[\\s\\h]+|[\\s\\h]+$");

    /** {@link Properties} knows comments only on lines of their own, and leaves any other in the value. */
    private static final Pattern COMMENT = Pattern.compile("\\h#.*");

    private static final Pattern QUOTED = Pattern.compile("[\"'\u201c\u2018]([^\"'\u201d\u2019]*)[\"'\u201d\u2019]");

    private SettingText() {}

    /** A value without its outer spaces, its quotes, and a comment behind it. */
    public static String value(String text) {
        return unquoted(trim(COMMENT.matcher(text).replaceFirst("")));
    }

    static String unquoted(String text) {
        Matcher quoted = QUOTED.matcher(text);
        return quoted.matches() ? trim(quoted.group(1)) : text;
    }

    /** The entries in the order of their keys, trimmed. Two may have one key. */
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
        Matcher mark = MARK.matcher(key);
        boolean marked = mark.find();
        String rest = trim(marked ? key.substring(mark.end()) : key);
        // Behind a mark, Properties knows neither a comment nor leading space, and takes the mark for a key.
        if (marked && rest.isEmpty()) {
            line(value).forEach((inner, itsValue) -> add(inner.toString(), itsValue.toString(), entries));
        } else if (!(marked && (rest.startsWith("#") || rest.startsWith("!")))) {
            entries.add(Map.entry(rest, value(value)));
        }
    }

    private static Properties line(String text) {
        Properties line = new Properties();
        try {
            line.load(new StringReader(text));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return line;
    }

    private static String trim(String text) {
        return OUTER_SPACE.matcher(text).replaceAll("");
    }
}
