package dev.ballast.grpc.internal.json;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import com.google.protobuf.InvalidProtocolBufferException;
import java.io.EOFException;
import java.io.IOException;
import java.io.StringReader;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Parses exactly one RFC 8259 value. Refuses deep nesting, duplicate keys and unpaired surrogates. */
final class JsonSyntax {
    static final int MAX_DEPTH = 100;

    /**
     * A build may resolve protobuf-java-util's Gson 2.8.9, which has no strict mode. Its default mode lets a few more
     * forms through, none of them ambiguous: {@code TRUE}, {@code \'}, a raw tab in a string.
     */
    private static final boolean HAS_STRICT_MODE = Arrays.stream(JsonReader.class.getMethods())
            .anyMatch(method -> method.getName().equals("setStrictness"));

    private static final Pattern POSITION = Pattern.compile(" at line \\d+ column \\d+");

    private JsonSyntax() {}

    static JsonElement read(String text) throws InvalidProtocolBufferException {
        JsonElement value = QuickJson.read(text);
        return value != null ? value : readWithGson(text);
    }

    static JsonElement readWithGson(String text) throws InvalidProtocolBufferException {
        JsonReader reader = new JsonReader(new StringReader(text));
        if (HAS_STRICT_MODE) {
            reader.setStrictness(Strictness.STRICT);
        }
        String problem = "malformed JSON";
        try {
            JsonElement value = value(reader, JsonPath.ROOT, 0);
            problem = "text after the end of the JSON value";
            if (reader.peek() == JsonToken.END_DOCUMENT) {
                return value;
            }
        } catch (InvalidProtocolBufferException e) {
            throw e;
        } catch (EOFException e) {
            problem = "the JSON ends too early";
        } catch (IOException | NumberFormatException e) {
            // Gson's message gives advice on Gson's API, which is of no use to the sender.
            throw new InvalidProtocolBufferException(problem + position(reader), e);
        }
        throw new InvalidProtocolBufferException(problem + position(reader));
    }

    private static JsonElement value(JsonReader reader, JsonPath path, int depth) throws IOException {
        JsonToken token = reader.peek();
        if (depth == MAX_DEPTH && (token == JsonToken.BEGIN_OBJECT || token == JsonToken.BEGIN_ARRAY)) {
            throw new InvalidProtocolBufferException("nested deeper than " + MAX_DEPTH + " levels" + position(reader));
        }
        return switch (token) {
            case BEGIN_OBJECT -> object(reader, path, depth + 1);
            case BEGIN_ARRAY -> array(reader, path, depth + 1);
            case STRING -> new JsonPrimitive(requireWellFormed(reader.nextString(), path));
            // peek() has already checked the token strictly. JsonParser keeps a number's original text.
            default -> JsonParser.parseReader(reader);
        };
    }

    private static JsonObject object(JsonReader reader, JsonPath path, int depth) throws IOException {
        JsonObject object = new JsonObject();
        reader.beginObject();
        while (reader.hasNext()) {
            String key = reader.nextName();
            JsonPath member = path.member(key);
            if (object.has(requireWellFormed(key, member))) {
                throw member.refuse("duplicate key");
            }
            object.add(key, value(reader, member, depth));
        }
        reader.endObject();
        return object;
    }

    private static JsonArray array(JsonReader reader, JsonPath path, int depth) throws IOException {
        JsonArray array = new JsonArray();
        reader.beginArray();
        while (reader.hasNext()) {
            array.add(value(reader, path.element(array.size()), depth));
        }
        reader.endArray();
        return array;
    }

    private static String requireWellFormed(String text, JsonPath path) throws InvalidProtocolBufferException {
        for (int i = 0; i < text.length(); ) {
            int codePoint = text.codePointAt(i);
            if (codePoint >= Character.MIN_SURROGATE && codePoint <= Character.MAX_SURROGATE) {
                throw path.refuse("unpaired surrogate");
            }
            i += Character.charCount(codePoint);
        }
        return text;
    }

    /** Gson's reader exposes its line and column only through {@code toString}. */
    private static String position(JsonReader reader) {
        Matcher position = POSITION.matcher(reader.toString());
        return position.find() ? position.group() : "";
    }
}
