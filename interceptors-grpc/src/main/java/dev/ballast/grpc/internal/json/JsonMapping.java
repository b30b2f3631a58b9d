package dev.ballast.grpc.internal.json;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;

/** How a message type maps to JSON. Types are matched by name, since a descriptor set may copy well-known types. */
public enum JsonMapping {
    /** An object with a member for each field. */
    FIELDS,
    /** The value of field 1 alone: the wrappers, {@code Struct} and {@code ListValue}. */
    FIRST_FIELD,
    ANY,
    TIMESTAMP,
    DURATION,
    FIELD_MASK,
    VALUE;

    public static JsonMapping of(Descriptor type) {
        return switch (type.getFullName()) {
            case "google.protobuf.Any" -> ANY;
            case "google.protobuf.Timestamp" -> TIMESTAMP;
            case "google.protobuf.Duration" -> DURATION;
            case "google.protobuf.FieldMask" -> FIELD_MASK;
            case "google.protobuf.Value" -> VALUE;
            case "google.protobuf.Struct",
                    "google.protobuf.ListValue",
                    "google.protobuf.BoolValue",
                    "google.protobuf.BytesValue",
                    "google.protobuf.DoubleValue",
                    "google.protobuf.FloatValue",
                    "google.protobuf.Int32Value",
                    "google.protobuf.Int64Value",
                    "google.protobuf.StringValue",
                    "google.protobuf.UInt32Value",
                    "google.protobuf.UInt64Value" -> FIRST_FIELD;
            default -> FIELDS;
        };
    }

    /** Returns a number, boolean or string as JSON text, without quotes or escapes. */
    public static String scalarText(FieldDescriptor field, Object value) {
        return switch (field.getType()) {
            case UINT32, FIXED32 -> Integer.toUnsignedString((Integer) value);
            case UINT64, FIXED64 -> Long.toUnsignedString((Long) value);
            default -> value.toString();
        };
    }

    /** Returns the key of a map entry as JSON text, without quotes. */
    public static String mapKey(Message entry) {
        FieldDescriptor key = entry.getDescriptorForType().findFieldByNumber(1);
        return scalarText(key, entry.getField(key));
    }

    /** True if JSON {@code null} is a value of this field. For other fields, {@code null} means unset. */
    static boolean acceptsNull(FieldDescriptor field) {
        boolean isValue =
                field.getJavaType() == FieldDescriptor.JavaType.MESSAGE && of(field.getMessageType()) == VALUE;
        return !field.isRepeated() && (isValue || isNullValue(field));
    }

    /** True if the field's type is the enum {@code NullValue}, which is written as {@code null}. */
    public static boolean isNullValue(FieldDescriptor field) {
        return field.getJavaType() == FieldDescriptor.JavaType.ENUM
                && field.getEnumType().getFullName().equals("google.protobuf.NullValue");
    }
}
