package dev.ballast.grpc.internal.json;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;

/** How a message type is written in JSON. It goes by name, since a descriptor set has its own well-known types. */
public enum JsonForm {
    /** An object with a member for each field. */
    FIELDS,
    /** The value of field 1 alone: the wrappers, {@code Struct} and {@code ListValue}. */
    FIRST_FIELD,
    ANY,
    TIMESTAMP,
    DURATION,
    FIELD_MASK,
    VALUE;

    /** Returns the form of a type. */
    public static JsonForm of(Descriptor type) {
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

    /** A number, a boolean or a string as the text that stands for it in JSON, without quotes. */
    public static String text(FieldDescriptor field, Object value) {
        return switch (field.getType()) {
            case UINT32, FIXED32 -> Integer.toUnsignedString((Integer) value);
            case UINT64, FIXED64 -> Long.toUnsignedString((Long) value);
            default -> value.toString();
        };
    }

    /** Returns the key of a map entry as JSON text, without quotes. */
    public static String mapKey(Message entry) {
        FieldDescriptor key = entry.getDescriptorForType().findFieldByNumber(1);
        return text(key, entry.getField(key));
    }

    /** Whether {@code null} is a value of this field, and does not just leave it unset. */
    static boolean holdsNull(FieldDescriptor field) {
        boolean isValue =
                field.getJavaType() == FieldDescriptor.JavaType.MESSAGE && of(field.getMessageType()) == VALUE;
        return !field.isRepeated() && (isValue || isNullValue(field));
    }

    /** Whether the field is of the enum that is written as {@code null}. */
    public static boolean isNullValue(FieldDescriptor field) {
        return field.getJavaType() == FieldDescriptor.JavaType.ENUM
                && field.getEnumType().getFullName().equals("google.protobuf.NullValue");
    }
}
