package dev.ballast.grpc.internal.json;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.util.JsonFormat;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Reads the extensions of one document, which {@link JsonFormat} would drop. {@link MessageShape} takes them out of the
 * JSON, and they are set on the message that was parsed from the rest. Not thread-safe.
 */
@SuppressWarnings("ReferenceEquality") // A message that gains no extension stays the same object.
final class ExtensionReader {
    private final Extensions extensions;
    private final AnyTypes anyTypes;
    private final Carriers carriers = new Carriers();

    /** By the object that held them; null until there is one, since few documents have any. */
    private @Nullable IdentityHashMap<JsonObject, Map<FieldDescriptor, JsonElement>> taken;

    ExtensionReader(Extensions extensions, AnyTypes anyTypes) {
        this.extensions = extensions;
        this.anyTypes = anyTypes;
    }

    /** Whether a key that names no field of a type is meant as an extension. */
    static boolean isMeant(Descriptor type, String key) {
        return type.isExtendable() && key.startsWith("[") && key.endsWith("]");
    }

    /**
     * Keeps a member that the caller removes from {@code holder}, and gives the field to check its value against. An unknown
     * extension is refused even where unknown fields are ignored: the sender has the right type, and the value would be lost.
     */
    FieldDescriptor take(JsonObject holder, Descriptor type, String key, JsonElement value, JsonPath path)
            throws InvalidProtocolBufferException {
        FieldDescriptor extension = extensions.find(type, key);
        if (extension == null) {
            throw path.refuse("no such extension of " + type.getFullName() + " is known; " + Extensions.REMEDY);
        }
        taken = taken != null ? taken : new IdentityHashMap<>();
        taken.computeIfAbsent(holder, same -> new HashMap<>()).put(extension, value);
        return carriers.of(extension);
    }

    boolean hasTaken() {
        return taken != null;
    }

    /** The message that was parsed from {@code json}, with the extensions that were taken from that at any depth. */
    Message addTo(Message parsed, JsonElement json, JsonFormat.Parser parser) throws InvalidProtocolBufferException {
        return switch (JsonForm.of(parsed.getDescriptorForType())) {
            case FIELDS -> addToFields(parsed, json.getAsJsonObject(), parser);
            case ANY -> addToAny(parsed, json.getAsJsonObject(), parser);
            default -> parsed;
        };
    }

    private Message addToFields(Message parsed, JsonObject json, JsonFormat.Parser parser)
            throws InvalidProtocolBufferException {
        Map<FieldDescriptor, Object> changed = new HashMap<>();
        for (Map.Entry<String, JsonElement> member : json.entrySet()) {
            FieldDescriptor field = MessageShape.findField(parsed.getDescriptorForType(), member.getKey());
            if (field != null) {
                Object value = parsed.getField(field);
                Object extended = addToValue(field, value, member.getValue(), parser);
                if (extended != value) {
                    changed.put(field, extended);
                }
            }
        }
        for (Map.Entry<FieldDescriptor, JsonElement> member :
                Objects.requireNonNull(taken).getOrDefault(json, Map.of()).entrySet()) {
            FieldDescriptor carrier = carriers.of(member.getKey());
            Message.Builder carried = DynamicMessage.newBuilder(carrier.getContainingType());
            parser.merge("{\"" + Carriers.KEY + "\":" + member.getValue() + "}", carried);
            for (Object value : carried.build().getAllFields().values()) {
                changed.put(member.getKey(), addToValue(carrier, value, member.getValue(), parser));
            }
        }
        if (changed.isEmpty()) {
            return parsed;
        }
        Message.Builder extended = parsed.toBuilder();
        changed.forEach(extended::setField);
        return extended.build();
    }

    private Object addToValue(FieldDescriptor field, Object value, JsonElement json, JsonFormat.Parser parser)
            throws InvalidProtocolBufferException {
        if (field.getJavaType() != FieldDescriptor.JavaType.MESSAGE || json.isJsonNull()) {
            return value;
        }
        if (!field.isRepeated()) {
            return addTo((Message) value, json, parser);
        }
        // The parser has kept the order of a map's entries too.
        Iterator<JsonElement> sources = field.isMapField()
                ? json.getAsJsonObject().entrySet().stream()
                        .map(Map.Entry::getValue)
                        .iterator()
                : json.getAsJsonArray().iterator();
        List<Message> elements = new ArrayList<>();
        boolean changed = false;
        for (Object element : (List<?>) value) {
            Message extended = field.isMapField()
                    ? addToEntry((Message) element, sources.next(), parser)
                    : addTo((Message) element, sources.next(), parser);
            changed |= extended != element;
            elements.add(extended);
        }
        return changed ? elements : value;
    }

    private Message addToEntry(Message entry, JsonElement json, JsonFormat.Parser parser)
            throws InvalidProtocolBufferException {
        FieldDescriptor field = entry.getDescriptorForType().findFieldByNumber(2);
        Object value = entry.getField(field);
        Object extended = addToValue(field, value, json, parser);
        return extended == value
                ? entry
                : entry.toBuilder().setField(field, extended).build();
    }

    private Message addToAny(Message any, JsonObject json, JsonFormat.Parser parser)
            throws InvalidProtocolBufferException {
        Message content = anyTypes.unpack(any);
        if (content == null) {
            return any;
        }
        boolean inline = JsonForm.of(content.getDescriptorForType()) == JsonForm.FIELDS;
        Message extended = addTo(content, inline ? json : json.get("value"), parser);
        return extended == content
                ? any
                : any.toBuilder()
                        .setField(any.getDescriptorForType().findFieldByNumber(2), extended.toByteString())
                        .build();
    }
}
