package dev.ballast.grpc.internal.json;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * Reads well-formed JSON as {@link JsonSyntax} does, without the buffers of several kilobytes that Gson's reader sets
 * up for every text. It explains nothing: at the first doubt it gives up, and Gson reads the text again.
 */
final class QuickJson {
    private static final int LONGEST_NUMBER = 64;
    private static final String ESCAPES = "\"\\/bfnrt";
    private static final String ESCAPED = "\"\\/\b\f\n\r\t";

    private final String text;
    private int at;

    private QuickJson(String text) {
        this.text = text;
    }

    /** Null unless the text is surely one value that {@link JsonSyntax} accepts. It must hold no unpaired surrogate. */
    static @Nullable JsonElement read(String text) {
        QuickJson reader = new QuickJson(text);
        JsonElement value = reader.value(0);
        reader.skipSpace();
        return reader.at == text.length() ? value : null;
    }

    private @Nullable JsonElement value(int depth) {
        if (take('"')) {
            String string = string();
            return string == null ? null : new JsonPrimitive(string);
        } else if (take('{')) {
            return depth == JsonSyntax.MAX_DEPTH ? null : object(depth + 1);
        } else if (take('[')) {
            return depth == JsonSyntax.MAX_DEPTH ? null : array(depth + 1);
        } else if (take("true")) {
            return new JsonPrimitive(true);
        } else if (take("false")) {
            return new JsonPrimitive(false);
        }
        return take("null") ? JsonNull.INSTANCE : number();
    }

    private @Nullable JsonObject object(int depth) {
        JsonObject object = new JsonObject();
        if (take('}')) {
            return object;
        }
        do {
            String key = take('"') ? string() : null;
            JsonElement value = key != null && take(':') ? value(depth) : null;
            int before = object.size();
            if (value == null) {
                return null;
            }
            object.add(key, value);
            if (object.size() == before) {
                return null;
            }
        } while (take(','));
        return take('}') ? object : null;
    }

    private @Nullable JsonArray array(int depth) {
        JsonArray array = new JsonArray();
        if (take(']')) {
            return array;
        }
        do {
            JsonElement value = value(depth);
            if (value == null) {
                return null;
            }
            array.add(value);
        } while (take(','));
        return take(']') ? array : null;
    }

    /** The rest of a string whose opening quote has been taken. */
    private @Nullable String string() {
        int start = at;
        skipPlainText();
        if (peek() == '"') {
            return text.substring(start, at++);
        }
        StringBuilder unescaped = new StringBuilder().append(text, start, at);
        while (skipOneOf("\\")) {
            if (!unescape(unescaped)) {
                return null;
            }
            start = at;
            skipPlainText();
            unescaped.append(text, start, at);
        }
        return skipOneOf("\"") ? unescaped.toString() : null;
    }

    private void skipPlainText() {
        int end = at;
        while (end < text.length() && text.charAt(end) >= ' ' && text.charAt(end) != '"' && text.charAt(end) != '\\') {
            end++;
        }
        at = end;
    }

    /** An escaped surrogate is left to Gson, since it may have no partner. */
    private boolean unescape(StringBuilder into) {
        int simple = ESCAPES.indexOf(peek());
        if (simple >= 0) {
            into.append(ESCAPED.charAt(simple));
            at++;
            return true;
        }
        if (peek() != 'u'
                || at + 5 > text.length()
                || !text.substring(at + 1, at + 5).chars().allMatch(HexFormat::isHexDigit)) {
            return false;
        }
        char coded = (char) HexFormat.fromHexDigits(text, at + 1, at + 5);
        into.append(coded);
        at += 5;
        return !Character.isSurrogate(coded);
    }

    private @Nullable JsonPrimitive number() {
        int start = at;
        skipOneOf("-");
        boolean valid = skipOneOf("0") || skipDigits();
        if (skipOneOf(".")) {
            valid &= skipDigits();
        }
        if (skipOneOf("eE")) {
            skipOneOf("+-");
            valid &= skipDigits();
        }
        return valid && at - start <= LONGEST_NUMBER ? new JsonPrimitive(new Digits(text.substring(start, at))) : null;
    }

    private boolean skipDigits() {
        int start = at;
        while (peek() >= '0' && peek() <= '9') {
            at++;
        }
        return at > start;
    }

    private boolean skipOneOf(String choices) {
        boolean found = choices.indexOf(peek()) >= 0;
        at += found ? 1 : 0;
        return found;
    }

    private void skipSpace() {
        for (char next = peek(); next == ' ' || next == '\n' || next == '\r' || next == '\t'; next = peek()) {
            at++;
        }
    }

    private boolean take(char mark) {
        skipSpace();
        boolean found = peek() == mark;
        at += found ? 1 : 0;
        return found;
    }

    private boolean take(String word) {
        boolean found = text.startsWith(word, at);
        at += found ? word.length() : 0;
        return found;
    }

    /** At the end it is a character that JSON allows nowhere. */
    private char peek() {
        return at < text.length() ? text.charAt(at) : 0;
    }

    /** A number that keeps its text, as Gson's own does. */
    private static final class Digits extends Number {
        private static final long serialVersionUID = 1;

        private final String text;

        Digits(String text) {
            this.text = text;
        }

        @Override
        public int intValue() {
            return (int) longValue();
        }

        @Override
        public long longValue() {
            return (long) doubleValue();
        }

        @Override
        public float floatValue() {
            return (float) doubleValue();
        }

        @Override
        public double doubleValue() {
            return Double.parseDouble(text);
        }

        @Override
        public String toString() {
            return text;
        }
    }
}
