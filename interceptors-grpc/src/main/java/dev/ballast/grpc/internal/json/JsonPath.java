package dev.ballast.grpc.internal.json;

import com.google.gson.JsonElement;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.ballast.core.internal.text.CallerText;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A location in a JSON document, such as {@code items[2].name}. It is formatted only for an error message. */
record JsonPath(@Nullable JsonPath parent, @Nullable String key, int index) {
    static final JsonPath ROOT = new JsonPath(null, null, 0);

    private static final int MAX_QUOTED_LENGTH = 64;
    private static final int MAX_PATH_LENGTH = 160;
    private static final Pattern PLAIN_KEY = Pattern.compile("[@\\w]{1,64}");

    JsonPath member(String name) {
        return new JsonPath(this, name, 0);
    }

    JsonPath element(int position) {
        return new JsonPath(this, null, position);
    }

    InvalidProtocolBufferException refuse(String reason) {
        return new InvalidProtocolBufferException(
                parent == null ? reason : CallerText.cut(text(), MAX_PATH_LENGTH) + ": " + reason);
    }

    InvalidProtocolBufferException expected(String expectation, JsonElement found) {
        return refuse("expected " + expectation + ", got " + describe(found));
    }

    private String text() {
        if (parent == null) {
            return "";
        }
        String before = parent.text();
        if (key == null) {
            return before + '[' + index + ']';
        }
        if (!PLAIN_KEY.matcher(key).matches()) {
            return before + '[' + CallerText.quote(key, MAX_QUOTED_LENGTH) + ']';
        }
        return before.isEmpty() ? key : before + '.' + key;
    }

    /** Returns only the value's JSON type, because the value may be a secret and the error may be logged. */
    private static String describe(JsonElement value) {
        if (value.isJsonNull()) {
            return "null";
        }
        if (!value.isJsonPrimitive()) {
            return value.isJsonArray() ? "an array" : "an object";
        }
        if (value.getAsJsonPrimitive().isBoolean()) {
            return "a boolean";
        }
        return value.getAsJsonPrimitive().isNumber() ? "a number" : "a string";
    }
}
