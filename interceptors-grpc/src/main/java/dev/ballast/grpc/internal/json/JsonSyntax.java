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

/** Reads exactly one RFC 8259 value, of bounded depth, with unique keys and well-formed Unicode. */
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
        String fault = "malformed JSON";
        try {
            JsonElement value = value(reader, JsonPath.ROOT, 0);
            fault = "text after the end of the JSON value";
            if (reader.peek() == JsonToken.END_DOCUMENT) {
                return value;
            }
        } catch (InvalidProtocolBufferException e) {
            throw e;
        } catch (EOFException e) {
            fault = "the JSON ends too early";
        } catch (IOException | NumberFormatException e) {
            // Gson's own text gives advice on Gson's API, which is of no use to the sender.
            throw new InvalidProtocolBufferException(fault + position(reader), e);
        }
        throw new InvalidProtocolBufferException(fault + position(reader));
    }

    private static JsonElement value(JsonReader reader, JsonPath path, int depth) throws IOException {
        JsonToken token = reader.peek();
        if (depth == MAX_DEPTH && (token == JsonToken.BEGIN_OBJECT || token == JsonToken.BEGIN_ARRAY)) {
            throw new InvalidProtocolBufferException("nested deeper than " + MAX_DEPTH + " levels" + position(reader));
        }
        return switch (token) {
            case BEGIN_OBJECT -> object(reader, path, depth + 1);
            case BEGIN_ARRAY -> array(reader, path, depth + 1);
            case STRING -> new JsonPrimitive(wellFormed(reader.nextString(), path));
            // The token is already read, strictly. This keeps a number as its text.
            default -> JsonParser.parseReader(reader);
        };
    }

    private static JsonObject object(JsonReader reader, JsonPath path, int depth) throws IOException {
        JsonObject object = new JsonObject();
        reader.beginObject();
        while (reader.hasNext()) {
            String key = reader.nextName();
            JsonPath member = path.member(key);
            if (object.has(wellFormed(key, member))) {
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

    private static String wellFormed(String text, JsonPath path) throws InvalidProtocolBufferException {
        for (int i = 0; i < text.length(); ) {
            int codePoint = text.codePointAt(i);
            if (codePoint >= Character.MIN_SURROGATE && codePoint <= Character.MAX_SURROGATE) {
                throw path.refuse("unpaired surrogate");
            }
            i += Character.charCount(codePoint);
        }
        return text;
    }

    /** A reader tells its position only in {@code toString}. */
    private static String position(JsonReader reader) {
        Matcher position = POSITION.matcher(reader.toString());
        return position.find() ? position.group() : "";
    }
}
