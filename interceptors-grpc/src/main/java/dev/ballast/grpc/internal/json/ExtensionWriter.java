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
 * Writes one message that holds extensions, which {@link JsonFormat} would drop or write under their short names. That
 * still prints every part that holds none. Not thread-safe.
 */
final class ExtensionWriter {
    private final Extensions extensions;
    private final AnyTypes anyTypes;
    private final JsonFormat.Printer printer;
    private final Carriers carriers = new Carriers();

    ExtensionWriter(Extensions extensions, AnyTypes anyTypes, JsonFormat.Printer printer) {
        this.extensions = extensions;
        this.anyTypes = anyTypes;
        this.printer = printer;
    }

    JsonElement write(Message message) throws InvalidProtocolBufferException {
        JsonElement json = ifExtended(message);
        return json != null ? json : plain(message);
    }

    private JsonElement plain(Message message) throws InvalidProtocolBufferException {
        return JsonParser.parseString(printer.print(message));
    }

    /** Null if the message holds no extension at any depth. The methods below give null in the same case. */
    private @Nullable JsonObject ifExtended(Message message) throws InvalidProtocolBufferException {
        return switch (JsonForm.of(message.getDescriptorForType())) {
            case FIELDS -> fields(extensions.parse(message));
            case ANY -> any(message);
            default -> null;
        };
    }

    private @Nullable JsonObject fields(Message message) throws InvalidProtocolBufferException {
        JsonObject extended = new JsonObject();
        Message.Builder rest = null;
        for (Map.Entry<FieldDescriptor, Object> member : message.getAllFields().entrySet()) {
            FieldDescriptor field = member.getKey();
            JsonElement json = value(field, member.getValue());
            if (json == null && field.isExtension()) {
                json = carried(field, member.getValue());
            }
            if (json != null) {
                extended.add(Extensions.key(field), json);
                rest = (rest != null ? rest : message.toBuilder()).clearField(field);
            }
        }
        return rest == null ? null : joined(plain(rest.buildPartial()).getAsJsonObject(), extended);
    }

    private JsonElement carried(FieldDescriptor extension, Object value) throws InvalidProtocolBufferException {
        FieldDescriptor carrier = carriers.of(extension);
        Message carried = DynamicMessage.newBuilder(carrier.getContainingType())
                .setField(carrier, value)
                .buildPartial();
        return plain(carried).getAsJsonObject().get(Carriers.KEY);
    }

    private @Nullable JsonElement value(FieldDescriptor field, Object value) throws InvalidProtocolBufferException {
        if (!(value instanceof List<?> elements)) {
            return value instanceof Message message ? ifExtended(message) : null;
        }
        List<Message> messages = new ArrayList<>();
        List<@Nullable JsonElement> written = new ArrayList<>();
        for (Object element : elements) {
            Object item = field.isMapField() ? MessageTypes.fieldValue((Message) element, 2) : element;
            if (!(item instanceof Message message)) {
                return null;
            }
            messages.add(message);
            written.add(ifExtended(message));
        }
        if (written.stream().allMatch(Objects::isNull)) {
            return null;
        }
        JsonObject map = new JsonObject();
        JsonArray array = new JsonArray();
        for (int i = 0; i < elements.size(); i++) {
            JsonElement extended = written.get(i);
            JsonElement json = extended != null ? extended : plain(messages.get(i));
            if (field.isMapField()) {
                map.add(JsonForm.mapKey((Message) elements.get(i)), json);
            } else {
                array.add(json);
            }
        }
        return field.isMapField() ? map : array;
    }

    private @Nullable JsonObject any(Message any) throws InvalidProtocolBufferException {
        Message content = anyTypes.unpack(any);
        JsonObject extended = content == null ? null : ifExtended(content);
        if (content == null || extended == null) {
            return null;
        }
        JsonObject json = new JsonObject();
        json.addProperty("@type", AnyTypes.typeUrl(any));
        if (JsonForm.of(content.getDescriptorForType()) == JsonForm.FIELDS) {
            return joined(json, extended);
        }
        json.add("value", extended);
        return json;
    }

    private static JsonObject joined(JsonObject first, JsonObject second) {
        second.entrySet().forEach(member -> first.add(member.getKey(), member.getValue()));
        return first;
    }
}
