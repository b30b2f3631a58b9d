package dev.ballast.grpc.internal.json;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * The fast path of {@link JsonSyntax}. It avoids the buffers of several kilobytes that Gson's reader allocates for
 * every document. It reports no errors: on invalid or unusual input it returns null, and Gson parses the text again.
 */
final class QuickJson {
    private static final int MAX_NUMBER_LENGTH = 64;
    private static final String ESCAPE_LETTERS = "\"\\/bfnrt";
    private static final String ESCAPED_CHARS = "\"\\/\b\f\n\r\t";

    private final String text;
    private int pos;

    private QuickJson(String text) {
        this.text = text;
    }

    /** Returns the value, or null if Gson must decide. The caller ensures that the text has no unpaired surrogate. */
    static @Nullable JsonElement read(String text) {
        QuickJson reader = new QuickJson(text);
        JsonElement value = reader.value(0);
        reader.skipSpace();
        return reader.pos == text.length() ? value : null;
    }

    private @Nullable JsonElement value(int depth) {
        if (consume('"')) {
            String string = string();
            return string == null ? null : new JsonPrimitive(string);
        } else if (consume('{')) {
            return depth == JsonSyntax.MAX_DEPTH ? null : object(depth + 1);
        } else if (consume('[')) {
            return depth == JsonSyntax.MAX_DEPTH ? null : array(depth + 1);
        } else if (consume("true")) {
            return new JsonPrimitive(true);
        } else if (consume("false")) {
            return new JsonPrimitive(false);
        }
        return consume("null") ? JsonNull.INSTANCE : number();
    }

    private @Nullable JsonObject object(int depth) {
        JsonObject object = new JsonObject();
        if (consume('}')) {
            return object;
        }
        do {
            String key = consume('"') ? string() : null;
            JsonElement value = key != null && consume(':') ? value(depth) : null;
            int sizeBefore = object.size();
            if (value == null) {
                return null;
            }
            object.add(key, value);
            if (object.size() == sizeBefore) {
                return null; // Duplicate key.
            }
        } while (consume(','));
        return consume('}') ? object : null;
    }

    private @Nullable JsonArray array(int depth) {
        JsonArray array = new JsonArray();
        if (consume(']')) {
            return array;
        }
        do {
            JsonElement value = value(depth);
            if (value == null) {
                return null;
            }
            array.add(value);
        } while (consume(','));
        return consume(']') ? array : null;
    }

    /** Reads the rest of a string whose opening quote has been consumed. */
    private @Nullable String string() {
        int start = pos;
        skipPlainText();
        if (peek() == '"') {
            return text.substring(start, pos++);
        }
        StringBuilder unescaped = new StringBuilder().append(text, start, pos);
        while (skipOneOf("\\")) {
            if (!unescape(unescaped)) {
                return null;
            }
            start = pos;
            skipPlainText();
            unescaped.append(text, start, pos);
        }
        return skipOneOf("\"") ? unescaped.toString() : null;
    }

    private void skipPlainText() {
        int end = pos;
        while (end < text.length() && text.charAt(end) >= ' ' && text.charAt(end) != '"' && text.charAt(end) != '\\') {
            end++;
        }
        pos = end;
    }

    /** Appends one escaped character. Returns false for an invalid escape, or a surrogate, which may be unpaired. */
    private boolean unescape(StringBuilder into) {
        int simple = ESCAPE_LETTERS.indexOf(peek());
        if (simple >= 0) {
            into.append(ESCAPED_CHARS.charAt(simple));
            pos++;
            return true;
        }
        if (peek() != 'u'
                || pos + 5 > text.length()
                || !text.substring(pos + 1, pos + 5).chars().allMatch(HexFormat::isHexDigit)) {
            return false;
        }
        char decoded = (char) HexFormat.fromHexDigits(text, pos + 1, pos + 5);
        into.append(decoded);
        pos += 5;
        return !Character.isSurrogate(decoded);
    }

    private @Nullable JsonPrimitive number() {
        int start = pos;
        skipOneOf("-");
        boolean valid = skipOneOf("0") || skipDigits();
        if (skipOneOf(".")) {
            valid &= skipDigits();
        }
        if (skipOneOf("eE")) {
            skipOneOf("+-");
            valid &= skipDigits();
        }
        return valid && pos - start <= MAX_NUMBER_LENGTH
                ? new JsonPrimitive(new TextNumber(text.substring(start, pos)))
                : null;
    }

    private boolean skipDigits() {
        int start = pos;
        while (peek() >= '0' && peek() <= '9') {
            pos++;
        }
        return pos > start;
    }

    private boolean skipOneOf(String choices) {
        boolean found = choices.indexOf(peek()) >= 0;
        pos += found ? 1 : 0;
        return found;
    }

    private void skipSpace() {
        for (char next = peek(); next == ' ' || next == '\n' || next == '\r' || next == '\t'; next = peek()) {
            pos++;
        }
    }

    private boolean consume(char expected) {
        skipSpace();
        boolean found = peek() == expected;
        pos += found ? 1 : 0;
        return found;
    }

    private boolean consume(String literal) {
        boolean found = text.startsWith(literal, pos);
        pos += found ? literal.length() : 0;
        return found;
    }

    /** Returns the next character, or at the end of the text NUL, which is valid nowhere in JSON. */
    private char peek() {
        return pos < text.length() ? text.charAt(pos) : 0;
    }

    /** A number that keeps its original text, as the numbers that Gson parses do. */
    private static final class TextNumber extends Number {
        private static final long serialVersionUID = 1;

        private final String text;

        TextNumber(String text) {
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
