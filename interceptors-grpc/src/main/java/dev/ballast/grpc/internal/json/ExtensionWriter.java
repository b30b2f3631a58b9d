package dev.ballast.grpc.internal.json;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Writes one message that holds extensions, which {@link JsonFormat} would drop or write under their short names. The
 * parts without extensions are still printed by {@code JsonFormat}. Not thread-safe.
 */
final class ExtensionWriter {
    private final ExtensionResolver extensions;
    private final AnyResolver anyTypes;
    private final JsonFormat.Printer printer;
    private final SyntheticFields syntheticFields = new SyntheticFields();

    ExtensionWriter(ExtensionResolver extensions, AnyResolver anyTypes, JsonFormat.Printer printer) {
        this.extensions = extensions;
        this.anyTypes = anyTypes;
        this.printer = printer;
    }

    JsonElement write(Message message) throws InvalidProtocolBufferException {
        JsonElement json = writeIfExtended(message);
        return json != null ? json : print(message);
    }

    private JsonElement print(Message message) throws InvalidProtocolBufferException {
        return JsonParser.parseString(printer.print(message));
    }

    /** Returns the JSON, or null if the message holds no extension at any depth. So do the nullable methods below. */
    private @Nullable JsonObject writeIfExtended(Message message) throws InvalidProtocolBufferException {
        return switch (JsonMapping.of(message.getDescriptorForType())) {
            case FIELDS -> writeFields(extensions.parse(message));
            case ANY -> writeAny(message);
            default -> null;
        };
    }

    private @Nullable JsonObject writeFields(Message message) throws InvalidProtocolBufferException {
        JsonObject extended = new JsonObject();
        Message.Builder rest = null;
        for (Map.Entry<FieldDescriptor, Object> member : message.getAllFields().entrySet()) {
            FieldDescriptor field = member.getKey();
            JsonElement json = writeValue(field, member.getValue());
            if (json == null && field.isExtension()) {
                json = writeExtension(field, member.getValue());
            }
            if (json != null) {
                extended.add(ExtensionResolver.key(field), json);
                rest = (rest != null ? rest : message.toBuilder()).clearField(field);
            }
        }
        return rest == null ? null : merge(print(rest.buildPartial()).getAsJsonObject(), extended);
    }

    private JsonElement writeExtension(FieldDescriptor extension, Object value) throws InvalidProtocolBufferException {
        FieldDescriptor synthetic = syntheticFields.of(extension);
        Message holder = DynamicMessage.newBuilder(synthetic.getContainingType())
                .setField(synthetic, value)
                .buildPartial();
        return print(holder).getAsJsonObject().get(SyntheticFields.NAME);
    }

    private @Nullable JsonElement writeValue(FieldDescriptor field, Object value)
            throws InvalidProtocolBufferException {
        if (!(value instanceof List<?> elements)) {
            return value instanceof Message message ? writeIfExtended(message) : null;
        }
        List<Message> messages = new ArrayList<>();
        List<@Nullable JsonElement> written = new ArrayList<>();
        for (Object element : elements) {
            Object item = field.isMapField() ? MessageTypes.fieldValue((Message) element, 2) : element;
            if (!(item instanceof Message message)) {
                return null;
            }
            messages.add(message);
            written.add(writeIfExtended(message));
        }
        if (written.stream().allMatch(Objects::isNull)) {
            return null;
        }
        JsonObject map = new JsonObject();
        JsonArray array = new JsonArray();
        for (int i = 0; i < elements.size(); i++) {
            JsonElement extended = written.get(i);
            JsonElement json = extended != null ? extended : print(messages.get(i));
            if (field.isMapField()) {
                map.add(JsonMapping.mapKey((Message) elements.get(i)), json);
            } else {
                array.add(json);
            }
        }
        return field.isMapField() ? map : array;
    }

    private @Nullable JsonObject writeAny(Message any) throws InvalidProtocolBufferException {
        Message content = anyTypes.unpack(any);
        JsonObject extended = content == null ? null : writeIfExtended(content);
        if (content == null || extended == null) {
            return null;
        }
        JsonObject json = new JsonObject();
        json.addProperty("@type", AnyResolver.typeUrl(any));
        if (JsonMapping.of(content.getDescriptorForType()) == JsonMapping.FIELDS) {
            return merge(json, extended);
        }
        json.add("value", extended);
        return json;
    }

    private static JsonObject merge(JsonObject first, JsonObject second) {
        second.entrySet().forEach(member -> first.add(member.getKey(), member.getValue()));
        return first;
    }
}
