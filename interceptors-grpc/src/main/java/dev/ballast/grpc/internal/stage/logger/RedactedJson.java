package dev.ballast.grpc.internal.stage.logger;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.core.internal.text.CallerText;
import dev.ballast.grpc.internal.json.AnyResolver;
import dev.ballast.grpc.internal.json.ExtensionResolver;
import dev.ballast.grpc.internal.json.JsonMapping;
import io.grpc.MethodDescriptor;
import java.util.Base64;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Writes a message as protobuf JSON with secrets masked, up to a length limit. {@link JsonFormat} cannot do this: it
 * masks nothing, and it fails on an {@code Any} of an unknown type.
 */
final class RedactedJson {
    static final String MASK = "[REDACTED]";

    /** Larger {@code Any} values and extensions are not shown, since they would have to be parsed in full. */
    private static final int MAX_PARSED_BYTES = 64 * 1024;

    private final StringBuilder json = new StringBuilder();
    private final AnyResolver anyTypes;
    private final ExtensionResolver extensions;
    private final int limit;

    private RedactedJson(Message root, @Nullable MethodDescriptor<?, ?> method, int limit) {
        this.extensions =
                new ExtensionResolver(ExtensionRegistry.getEmptyRegistry(), root.getDescriptorForType(), method);
        this.anyTypes = new AnyResolver(JsonFormat.TypeRegistry.getEmptyTypeRegistry(), root.getDescriptorForType());
        this.limit = limit;
    }

    /** Returns the JSON. Writing stops after {@code limit} characters, so the caller must cut off any beyond those. */
    static String of(Message message, @Nullable MethodDescriptor<?, ?> method, int limit) {
        RedactedJson writer = new RedactedJson(message, method, limit);
        writer.message(message);
        return writer.json.toString();
    }

    private void message(Message message) {
        switch (JsonMapping.of(message.getDescriptorForType())) {
            case FIELDS -> {
                json.append('{');
                members(message);
                json.append('}');
            }
            case FIRST_FIELD -> field(message, 1);
            case VALUE -> dynamicValue(message);
            case ANY -> any(message);
            case TIMESTAMP, DURATION, FIELD_MASK -> printWithJsonFormat(message);
        }
    }

    /** Writes the fields. Of an unreadable extension only the number is shown, since its value may be a secret. */
    private void members(Message message) {
        Message parsed = withExtensions(message);
        each(parsed.getAllFields().entrySet(), member -> {
            string(ExtensionResolver.key(member.getKey()));
            json.append(':');
            field(member.getKey(), member.getValue());
        });
        each(
                ExtensionResolver.unparsedNumbers(parsed),
                number -> json.append("\"[" + number + "]\":\"<unreadable extension>\""));
    }

    private Message withExtensions(Message message) {
        try {
            return message.getUnknownFields().getSerializedSize() > MAX_PARSED_BYTES
                    ? message
                    : extensions.parse(message);
        } catch (InvalidProtocolBufferException malformed) {
            return message;
        }
    }

    private void field(Message message, int number) {
        FieldDescriptor field = message.getDescriptorForType().findFieldByNumber(number);
        field(field, message.getField(field));
    }

    private void field(FieldDescriptor field, Object value) {
        if (field.getOptions().getDebugRedact() || hasRedactedEnum(field.getOptions())) {
            string(MASK);
        } else if (field.isMapField()) {
            json.append('{');
            each((List<?>) value, entry -> mapEntry((Message) entry));
            json.append('}');
        } else if (field.isRepeated()) {
            json.append('[');
            each((List<?>) value, element -> single(field, element));
            json.append(']');
        } else {
            single(field, value);
        }
    }

    /** True if an option holds an enum value with {@code debug_redact}, protobuf's second way to mark a secret. */
    private static boolean hasRedactedEnum(Object option) {
        if (option instanceof EnumValueDescriptor value) {
            return value.getOptions().getDebugRedact();
        }
        if (option instanceof Message message) {
            return hasRedactedEnum(message.getAllFields().values());
        }
        return option instanceof Collection<?> values && values.stream().anyMatch(RedactedJson::hasRedactedEnum);
    }

    private void mapEntry(Message entry) {
        string(JsonMapping.mapKey(entry));
        json.append(':');
        field(entry, 2);
    }

    private void single(FieldDescriptor field, Object value) {
        if (value instanceof Message message) {
            message(message);
        } else if (value instanceof EnumValueDescriptor constant) {
            boolean named = constant.getType().findValueByNumber(constant.getNumber()) != null;
            Object text = named ? '"' + constant.getName() + '"' : constant.getNumber();
            json.append(JsonMapping.isNullValue(field) ? "null" : text);
        } else if (value instanceof ByteString bytes) {
            string(Base64.getEncoder()
                    .encodeToString(
                            bytes.substring(0, Math.min(bytes.size(), limit)).toByteArray()));
        } else if (value instanceof Boolean
                || (value instanceof Number number
                        && !(value instanceof Long)
                        && Double.isFinite(number.doubleValue()))) {
            json.append(JsonMapping.scalarText(field, value));
        } else {
            string(JsonMapping.scalarText(field, value));
        }
    }

    private void dynamicValue(Message value) {
        Map<FieldDescriptor, Object> kind = value.getAllFields();
        if (kind.isEmpty()) {
            json.append("null");
        }
        kind.forEach(this::field);
    }

    private void any(Message any) {
        json.append("{\"@type\":");
        string(AnyResolver.typeUrl(any));
        try {
            boolean tooLarge = any.getSerializedSize() > MAX_PARSED_BYTES;
            Message content = tooLarge ? null : anyTypes.unpack(any);
            if (content == null) {
                json.append(tooLarge ? ",\"value\":\"<too large>\"" : ",\"value\":\"<unknown type>\"");
            } else if (JsonMapping.of(content.getDescriptorForType()) == JsonMapping.FIELDS) {
                members(content);
            } else if (json.length() <= limit) {
                json.append(",\"value\":");
                message(content);
            }
        } catch (InvalidProtocolBufferException e) {
            json.append(",\"value\":\"<malformed>\"");
        }
        json.append('}');
    }

    private void printWithJsonFormat(Message message) {
        try {
            json.append(CallerText.oneLine(CallerText.cut(JsonFormat.printer().print(message), limit + 1)));
        } catch (InvalidProtocolBufferException | IllegalArgumentException e) {
            string("<malformed>");
        }
    }

    /** Adds items to the open object or array, with commas between them, until the limit is passed. */
    private <T> void each(Collection<T> items, Consumer<T> writer) {
        for (T item : items) {
            if (json.length() > limit) {
                return;
            }
            char last = json.charAt(json.length() - 1);
            json.append(last == '{' || last == '[' ? "" : ",");
            writer.accept(item);
        }
    }

    private void string(String text) {
        json.append(CallerText.quote(text, limit));
    }
}
