package dev.ballast.grpc.internal.json;

import com.google.gson.JsonElement;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.InvalidProtocolBufferException;
import java.math.BigDecimal;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Checks a number, bare or quoted. Its length and exponent are limited first, so that arithmetic on it is cheap. */
final class NumberChecker {
    /** Enough for the largest double, written without an exponent. */
    private static final int MAX_LENGTH = 400;

    private static final int MAX_EXPONENT_DIGITS = 3;
    private static final Pattern NUMBER = Pattern.compile("[+-]?(?:\\d++\\.?\\d*+|\\.\\d++)(?:[eE][+-]?(\\d++))?");
    private static final Set<String> NOT_FINITE = Set.of("NaN", "Infinity", "-Infinity");

    private static final Range INT32 = new Range("-2147483648", "2147483647");
    private static final Range UINT32 = new Range("0", "4294967295");
    private static final Range INT64 = new Range("-9223372036854775808", "9223372036854775807");
    private static final Range UINT64 = new Range("0", "18446744073709551615");

    private NumberChecker() {}

    static boolean isNumber(String text) {
        return NUMBER.matcher(text).matches();
    }

    /** Checks that the value is a whole number in the type's range, and returns its low 64 bits. */
    static long integer(JsonElement json, FieldDescriptor.Type type, JsonPath path)
            throws InvalidProtocolBufferException {
        if (json.isJsonPrimitive() && fitsEveryIntegerType(json.getAsString())) {
            return Integer.parseInt(json.getAsString());
        }
        Range range = switch (type) {
            case UINT32, FIXED32 -> UINT32;
            case UINT64, FIXED64 -> UINT64;
            case INT64, SINT64, SFIXED64 -> INT64;
            default -> INT32;
        };
        BigDecimal number = new BigDecimal(numberText(json, path));
        if (number.compareTo(range.min) < 0 || number.compareTo(range.max) > 0) {
            throw path.refuse("must be from " + range.min + " to " + range.max);
        }
        if (number.scale() > 0 && number.compareTo(new BigDecimal(number.toBigInteger())) != 0) {
            throw path.refuse("must be a whole number");
        }
        return number.longValue();
    }

    private static boolean fitsEveryIntegerType(String text) {
        for (int i = 0; i < text.length(); i++) {
            if (text.charAt(i) < '0' || text.charAt(i) > '9') {
                return false;
            }
        }
        return !text.isEmpty() && text.length() <= 9;
    }

    static void floating(JsonElement json, FieldDescriptor.Type type, JsonPath path)
            throws InvalidProtocolBufferException {
        if (json.isJsonPrimitive() && NOT_FINITE.contains(json.getAsString())) {
            return;
        }
        double number = Double.parseDouble(numberText(json, path));
        if (type == FieldDescriptor.Type.FLOAT ? Float.isInfinite((float) number) : Double.isInfinite(number)) {
            throw path.refuse("too large for a " + type.name().toLowerCase(Locale.ROOT));
        }
    }

    private static String numberText(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        String text = json.isJsonPrimitive() ? json.getAsString() : "";
        Matcher number = NUMBER.matcher(text);
        if (!number.matches()) {
            throw json.isJsonPrimitive() && json.getAsJsonPrimitive().isString()
                    ? path.refuse("the string is not a number")
                    : path.expected("a number", json);
        }
        if (text.length() > MAX_LENGTH) {
            throw path.refuse("a number may have at most " + MAX_LENGTH + " characters");
        }
        if (number.end(1) - number.start(1) > MAX_EXPONENT_DIGITS) {
            throw path.refuse("an exponent may have at most " + MAX_EXPONENT_DIGITS + " digits");
        }
        return text;
    }

    private record Range(BigDecimal min, BigDecimal max) {
        Range(String min, String max) {
            this(new BigDecimal(min), new BigDecimal(max));
        }
    }
}
