package dev.ballast.grpc.internal.json;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.OneofDescriptor;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.ballast.core.internal.text.CallerText;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Checks that a JSON value is valid for a message type, and reports the path of the first error. It also moves the
 * extensions out of the JSON, into an {@link ExtensionReader}.
 */
record MessageChecker(boolean ignoreUnknownFields, AnyResolver anyTypes, ExtensionReader extensions) {
    private static final int MAX_TYPE_URL_LENGTH = 120;

    void check(JsonElement json, Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        switch (JsonMapping.of(type)) {
            case FIELDS -> checkFields(object(json, path), type, path);
            case ANY -> checkAny(object(json, path), path);
            case FIRST_FIELD -> checkField(json, type.findFieldByNumber(1), path);
            case TIMESTAMP -> ScalarChecker.timestamp(json, path);
            case DURATION -> ScalarChecker.duration(json, path);
            case FIELD_MASK -> ScalarChecker.string(json, path);
            case VALUE -> checkUntyped(json, path);
        }
    }

    private void checkFields(JsonObject json, Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        Map<Object, String> keysByFieldOrOneof = new HashMap<>();
        for (var members = json.entrySet().iterator(); members.hasNext(); ) {
            Map.Entry<String, JsonElement> member = members.next();
            JsonPath memberPath = path.member(member.getKey());
            FieldDescriptor field = findField(type, member.getKey());
            if (field == null && ExtensionReader.isExtensionKey(type, member.getKey())) {
                field = extensions.store(json, type, member.getKey(), member.getValue(), memberPath);
                members.remove();
            } else if (field == null) {
                checkUnknownField(type, memberPath);
                continue;
            }
            // JSON keys are unique, so a field can appear twice only under its proto name and its JSON name.
            String earlierKey =
                    field.getName().equals(field.getJsonName()) ? null : keysByFieldOrOneof.put(field, member.getKey());
            if (earlierKey != null) {
                throw memberPath.refuse("the field is already given as " + earlierKey);
            }
            if (member.getValue().isJsonNull() && !JsonMapping.acceptsNull(field)) {
                continue;
            }
            OneofDescriptor oneof = field.getRealContainingOneof();
            String otherKey = oneof == null ? null : keysByFieldOrOneof.put(oneof, member.getKey());
            if (otherKey != null) {
                throw memberPath.refuse("cannot be set together with " + otherKey + ", which is in the same oneof");
            }
            checkField(member.getValue(), field, memberPath);
        }
    }

    private void checkField(JsonElement json, FieldDescriptor field, JsonPath path)
            throws InvalidProtocolBufferException {
        if (field.isMapField()) {
            checkMap(object(json, path), field.getMessageType(), path);
        } else if (!field.isRepeated()) {
            checkSingle(json, field, path);
        } else if (json instanceof JsonArray array) {
            for (int i = 0; i < array.size(); i++) {
                checkSingle(array.get(i), field, path.element(i));
            }
        } else {
            throw path.expected("an array", json);
        }
    }

    private void checkMap(JsonObject json, Descriptor entry, JsonPath path) throws InvalidProtocolBufferException {
        Set<Object> keys = new HashSet<>();
        for (Map.Entry<String, JsonElement> member : json.entrySet()) {
            JsonPath memberPath = path.member(member.getKey());
            if (!keys.add(ScalarChecker.mapKey(member.getKey(), entry.findFieldByNumber(1), memberPath))) {
                throw memberPath.refuse("duplicate key");
            }
            checkSingle(member.getValue(), entry.findFieldByNumber(2), memberPath);
        }
    }

    private void checkSingle(JsonElement json, FieldDescriptor field, JsonPath path)
            throws InvalidProtocolBufferException {
        if (field.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
            check(json, field.getMessageType(), path);
        } else {
            ScalarChecker.check(json, field, path);
        }
    }

    private void checkAny(JsonObject json, JsonPath path) throws InvalidProtocolBufferException {
        if (json.size() == 0) {
            return;
        }
        JsonElement typeMember = json.remove("@type");
        if (typeMember == null) {
            throw path.refuse("an Any needs \"@type\"");
        }
        String url = ScalarChecker.string(typeMember, path.member("@type"));
        Descriptor type = anyTypes.find(url);
        if (type == null) {
            throw path.refuse("unknown type " + CallerText.quote(url, MAX_TYPE_URL_LENGTH));
        }
        if (JsonMapping.of(type) == JsonMapping.FIELDS) {
            checkFields(json, type, path);
        } else {
            checkAnyValue(json, type, path);
        }
        json.add("@type", typeMember);
    }

    /** Checks an {@code Any} that holds a well-known type with a special JSON form, which is nested under "value". */
    private void checkAnyValue(JsonObject json, Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        JsonElement value = json.get("value");
        if (value == null) {
            throw path.refuse("an Any that holds a " + type.getFullName() + " needs \"value\"");
        }
        check(value, type, path.member("value"));
        for (String key : json.keySet()) {
            if (!key.equals("value")) {
                checkUnknownField(type, path.member(key));
            }
        }
    }

    private static void checkUntyped(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        if (json instanceof JsonObject object) {
            for (Map.Entry<String, JsonElement> member : object.entrySet()) {
                checkUntyped(member.getValue(), path.member(member.getKey()));
            }
        } else if (json instanceof JsonArray array) {
            for (int i = 0; i < array.size(); i++) {
                checkUntyped(array.get(i), path.element(i));
            }
        } else if (json.isJsonPrimitive() && json.getAsJsonPrimitive().isNumber()) {
            NumberChecker.floating(json, FieldDescriptor.Type.DOUBLE, path);
        }
    }

    private void checkUnknownField(Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        if (!ignoreUnknownFields) {
            throw path.refuse("no such field in " + type.getFullName());
        }
    }

    /** If one field's proto name is another's JSON name, the later field wins, as it does in {@code JsonFormat}. */
    static @Nullable FieldDescriptor findField(Descriptor type, String key) {
        List<FieldDescriptor> fields = type.getFields();
        for (int i = fields.size() - 1; i >= 0; i--) {
            FieldDescriptor field = fields.get(i);
            if (field.getJsonName().equals(key) || field.getName().equals(key)) {
                return field;
            }
        }
        return null;
    }

    private static JsonObject object(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        if (json instanceof JsonObject object) {
            return object;
        }
        throw path.expected("an object", json);
    }
}
