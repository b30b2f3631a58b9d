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
 * Reads the extensions of one JSON document, which {@link JsonFormat} would drop. {@link MessageChecker} removes them
 * from the JSON, and this class sets them on the message that was parsed from the rest. Not thread-safe.
 */
@SuppressWarnings("ReferenceEquality") // A message that gains no extension stays the same object.
final class ExtensionReader {
    private final ExtensionResolver extensions;
    private final AnyResolver anyTypes;
    private final SyntheticFields syntheticFields = new SyntheticFields();

    /** The removed extensions, by the JSON object that held them. Created lazily, since few documents have any. */
    private @Nullable IdentityHashMap<JsonObject, Map<FieldDescriptor, JsonElement>> stored;

    ExtensionReader(ExtensionResolver extensions, AnyResolver anyTypes) {
        this.extensions = extensions;
        this.anyTypes = anyTypes;
    }

    static boolean isExtensionKey(Descriptor type, String key) {
        return type.isExtendable() && key.startsWith("[") && key.endsWith("]");
    }

    /**
     * Stores an extension that the caller removes from {@code holder}, and returns the field to check its value
     * against. An unknown extension is refused even if unknown fields are ignored: the sender uses the right message
     * type, and the value would be lost.
     */
    FieldDescriptor store(JsonObject holder, Descriptor type, String key, JsonElement value, JsonPath path)
            throws InvalidProtocolBufferException {
        FieldDescriptor extension = extensions.find(type, key);
        if (extension == null) {
            throw path.refuse("no such extension of " + type.getFullName() + " is known; " + ExtensionResolver.ADVICE);
        }
        stored = stored != null ? stored : new IdentityHashMap<>();
        stored.computeIfAbsent(holder, unused -> new HashMap<>()).put(extension, value);
        return syntheticFields.of(extension);
    }

    boolean hasExtensions() {
        return stored != null;
    }

    /** Returns {@code parsed}, which was read from {@code json}, with the stored extensions set at every depth. */
    Message addTo(Message parsed, JsonElement json, JsonFormat.Parser parser) throws InvalidProtocolBufferException {
        return switch (JsonMapping.of(parsed.getDescriptorForType())) {
            case FIELDS -> addToFields(parsed, json.getAsJsonObject(), parser);
            case ANY -> addToAny(parsed, json.getAsJsonObject(), parser);
            default -> parsed;
        };
    }

    private Message addToFields(Message parsed, JsonObject json, JsonFormat.Parser parser)
            throws InvalidProtocolBufferException {
        Map<FieldDescriptor, Object> changed = new HashMap<>();
        for (Map.Entry<String, JsonElement> member : json.entrySet()) {
            FieldDescriptor field = MessageChecker.findField(parsed.getDescriptorForType(), member.getKey());
            if (field != null) {
                Object value = parsed.getField(field);
                Object extended = addToValue(field, value, member.getValue(), parser);
                if (extended != value) {
                    changed.put(field, extended);
                }
            }
        }
        for (Map.Entry<FieldDescriptor, JsonElement> member :
                Objects.requireNonNull(stored).getOrDefault(json, Map.of()).entrySet()) {
            FieldDescriptor synthetic = syntheticFields.of(member.getKey());
            Message.Builder holder = DynamicMessage.newBuilder(synthetic.getContainingType());
            parser.merge("{\"" + SyntheticFields.NAME + "\":" + member.getValue() + "}", holder);
            for (Object value : holder.build().getAllFields().values()) {
                changed.put(member.getKey(), addToValue(synthetic, value, member.getValue(), parser));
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
        // JsonFormat keeps map entries in JSON order, so they can be paired by position, like list elements.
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
        boolean inline = JsonMapping.of(content.getDescriptorForType()) == JsonMapping.FIELDS;
        Message extended = addTo(content, inline ? json : json.get("value"), parser);
        return extended == content
                ? any
                : any.toBuilder()
                        .setField(any.getDescriptorForType().findFieldByNumber(2), extended.toByteString())
                        .build();
    }
}
