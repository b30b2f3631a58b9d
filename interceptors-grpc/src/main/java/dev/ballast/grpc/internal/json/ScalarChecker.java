package dev.ballast.grpc.internal.json;

import com.google.common.io.BaseEncoding;
import com.google.gson.JsonElement;
import com.google.gson.JsonPrimitive;
import com.google.protobuf.Descriptors.EnumDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.Durations;
import com.google.protobuf.util.JsonFormat;
import com.google.protobuf.util.Timestamps;
import dev.ballast.core.internal.text.CallerText;
import java.text.ParseException;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.regex.Pattern;

/** Checks one value of a field that is not a message, or is a {@code Timestamp} or {@code Duration}. */
final class ScalarChecker {
    private static final int MAX_ENUM_NAME_LENGTH = 64;
    private static final Pattern TIMESTAMP =
            Pattern.compile("\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(\\.\\d{1,9})?(Z|[+-]\\d\\d:\\d\\d)");
    private static final Pattern DURATION = Pattern.compile("-?\\d{1,12}(\\.\\d{1,9})?s");

    private ScalarChecker() {}

    static void check(JsonElement json, FieldDescriptor field, JsonPath path) throws InvalidProtocolBufferException {
        switch (field.getJavaType()) {
            case INT, LONG -> NumberChecker.integer(json, field.getType(), path);
            case FLOAT, DOUBLE -> NumberChecker.floating(json, field.getType(), path);
            case BOOLEAN -> bool(json, path);
            case BYTE_STRING -> bytes(json, path);
            case ENUM -> enumValue(json, field, path);
            default -> string(json, path);
        }
    }

    /** Returns a value that is equal for all spellings of one key, such as "1" and "1.0" in a map of integers. */
    static Object mapKey(String key, FieldDescriptor field, JsonPath path) throws InvalidProtocolBufferException {
        JsonPrimitive json = new JsonPrimitive(key);
        return switch (field.getJavaType()) {
            case INT, LONG -> NumberChecker.integer(json, field.getType(), path);
            case BOOLEAN -> bool(json, path);
            default -> key;
        };
    }

    static String string(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        if (json instanceof JsonPrimitive primitive && primitive.isString()) {
            return primitive.getAsString();
        }
        throw path.expected("a string", json);
    }

    /** Protobuf's own parser would accept an impossible date, and roll it over into the next month. */
    static void timestamp(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        String text = string(json, path);
        if (!TIMESTAMP.matcher(text).matches()) {
            throw path.refuse("expected an RFC 3339 time with its offset, such as \"2030-01-31T08:00:00Z\"");
        }
        try {
            if (!Timestamps.isValid(OffsetDateTime.parse(text).toEpochSecond(), 0)) {
                throw path.refuse("must be in the years 1 to 9999");
            }
        } catch (DateTimeParseException e) {
            throw path.refuse("no such date or time");
        }
    }

    static void duration(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        String text = string(json, path);
        if (!DURATION.matcher(text).matches()) {
            throw path.refuse("expected a duration in seconds, such as \"1.5s\"");
        }
        try {
            var unused = Durations.parse(text);
        } catch (ParseException e) {
            throw path.refuse("must be at most 10,000 years");
        }
    }

    private static boolean bool(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        String text = json.isJsonPrimitive() ? json.getAsString() : "";
        if (!text.equals("true") && !text.equals("false")) {
            throw path.expected("true or false", json);
        }
        return text.equals("true");
    }

    private static void bytes(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        String text = string(json, path);
        if (!BaseEncoding.base64().canDecode(text) && !BaseEncoding.base64Url().canDecode(text)) {
            throw path.refuse("not base64");
        }
    }

    /**
     * An unknown name is refused even where unknown fields are ignored. It has no number to keep, so the handler would
     * see the default value and could not tell that the caller asked for something else.
     */
    private static void enumValue(JsonElement json, FieldDescriptor field, JsonPath path)
            throws InvalidProtocolBufferException {
        EnumDescriptor type = field.getEnumType();
        if (json.isJsonNull() && JsonMapping.isNullValue(field)) {
            return;
        }
        if (!json.isJsonPrimitive() || json.getAsJsonPrimitive().isBoolean()) {
            throw path.expected("a name or number of " + type.getFullName(), json);
        }
        String text = json.getAsString();
        boolean known;
        if (NumberChecker.isNumber(text)) {
            int number = (int) NumberChecker.integer(json, FieldDescriptor.Type.INT32, path);
            known = !type.isClosed() || type.findValueByNumber(number) != null;
        } else {
            known = type.findValueByName(text) != null || isCustomName(json, field);
        }
        if (!known) {
            throw path.refuse(
                    CallerText.quote(text, MAX_ENUM_NAME_LENGTH) + " is not a value of " + type.getFullName());
        }
    }

    /** True if an option gives an enum value this name in JSON. Only {@link JsonFormat} can look such names up. */
    private static boolean isCustomName(JsonElement name, FieldDescriptor field) {
        if (field.getEnumType().getValues().stream()
                .noneMatch(value -> value.toProto().hasOptions())) {
            return false;
        }
        String value = field.isRepeated() ? "[" + name + "]" : name.toString();
        try {
            JsonFormat.parser()
                    .merge(
                            "{\"" + field.getName() + "\":" + value + "}",
                            DynamicMessage.newBuilder(field.getContainingType()));
            return true;
        } catch (InvalidProtocolBufferException | LinkageError unknown) {
            // A LinkageError means that protobuf-java is older than JsonFormat, and has no custom names.
            return false;
        }
    }
}
