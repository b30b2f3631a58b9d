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
 * Checks that a JSON value has the shape of a message type, and names the place where it has not. It moves the
 * extensions from the JSON to an {@link ExtensionReader}.
 */
record MessageShape(boolean ignoreUnknownFields, AnyTypes anyTypes, ExtensionReader extensions) {
    private static final int MAX_TYPE_URL_LENGTH = 120;

    void check(JsonElement json, Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        switch (JsonForm.of(type)) {
            case FIELDS -> fields(object(json, path), type, path);
            case ANY -> any(object(json, path), path);
            case FIRST_FIELD -> field(json, type.findFieldByNumber(1), path);
            case TIMESTAMP -> ScalarShape.timestamp(json, path);
            case DURATION -> ScalarShape.duration(json, path);
            case FIELD_MASK -> ScalarShape.string(json, path);
            case VALUE -> freeForm(json, path);
        }
    }

    private void fields(JsonObject json, Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        Map<Object, String> keysByFieldOrOneof = new HashMap<>();
        for (var members = json.entrySet().iterator(); members.hasNext(); ) {
            Map.Entry<String, JsonElement> member = members.next();
            JsonPath place = path.member(member.getKey());
            FieldDescriptor field = findField(type, member.getKey());
            if (field == null && ExtensionReader.isMeant(type, member.getKey())) {
                field = extensions.take(json, type, member.getKey(), member.getValue(), place);
                members.remove();
            } else if (field == null) {
                unknown(type, place);
                continue;
            }
            // Keys are unique, so only a field with two names can be given twice.
            String earlier =
                    field.getName().equals(field.getJsonName()) ? null : keysByFieldOrOneof.put(field, member.getKey());
            if (earlier != null) {
                throw place.refuse("the field is already given as " + earlier);
            }
            if (member.getValue().isJsonNull() && !JsonForm.holdsNull(field)) {
                continue;
            }
            OneofDescriptor oneof = field.getRealContainingOneof();
            String rival = oneof == null ? null : keysByFieldOrOneof.put(oneof, member.getKey());
            if (rival != null) {
                throw place.refuse("cannot be set together with " + rival + ", which is in the same oneof");
            }
            field(member.getValue(), field, place);
        }
    }

    private void field(JsonElement json, FieldDescriptor field, JsonPath path) throws InvalidProtocolBufferException {
        if (field.isMapField()) {
            map(object(json, path), field.getMessageType(), path);
        } else if (!field.isRepeated()) {
            single(json, field, path);
        } else if (json instanceof JsonArray array) {
            for (int i = 0; i < array.size(); i++) {
                single(array.get(i), field, path.element(i));
            }
        } else {
            throw path.expected("an array", json);
        }
    }

    private void map(JsonObject json, Descriptor entry, JsonPath path) throws InvalidProtocolBufferException {
        Set<Object> keys = new HashSet<>();
        for (Map.Entry<String, JsonElement> member : json.entrySet()) {
            JsonPath place = path.member(member.getKey());
            if (!keys.add(ScalarShape.mapKey(member.getKey(), entry.findFieldByNumber(1), place))) {
                throw place.refuse("duplicate key");
            }
            single(member.getValue(), entry.findFieldByNumber(2), place);
        }
    }

    private void single(JsonElement json, FieldDescriptor field, JsonPath path) throws InvalidProtocolBufferException {
        if (field.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
            check(json, field.getMessageType(), path);
        } else {
            ScalarShape.check(json, field, path);
        }
    }

    private void any(JsonObject json, JsonPath path) throws InvalidProtocolBufferException {
        if (json.size() == 0) {
            return;
        }
        JsonElement typeMember = json.remove("@type");
        if (typeMember == null) {
            throw path.refuse("an Any needs \"@type\"");
        }
        String url = ScalarShape.string(typeMember, path.member("@type"));
        Descriptor type = anyTypes.find(url);
        if (type == null) {
            throw path.refuse("unknown type " + CallerText.quote(url, MAX_TYPE_URL_LENGTH));
        }
        if (JsonForm.of(type) == JsonForm.FIELDS) {
            fields(json, type, path);
        } else {
            wrapped(json, type, path);
        }
        json.add("@type", typeMember);
    }

    /** The content of an {@code Any} whose type has a form of its own. */
    private void wrapped(JsonObject json, Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        JsonElement value = json.get("value");
        if (value == null) {
            throw path.refuse("an Any that holds a " + type.getFullName() + " needs \"value\"");
        }
        check(value, type, path.member("value"));
        for (String key : json.keySet()) {
            if (!key.equals("value")) {
                unknown(type, path.member(key));
            }
        }
    }

    private static void freeForm(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        if (json instanceof JsonObject object) {
            for (Map.Entry<String, JsonElement> member : object.entrySet()) {
                freeForm(member.getValue(), path.member(member.getKey()));
            }
        } else if (json instanceof JsonArray array) {
            for (int i = 0; i < array.size(); i++) {
                freeForm(array.get(i), path.element(i));
            }
        } else if (json.isJsonPrimitive() && json.getAsJsonPrimitive().isNumber()) {
            NumberShape.floating(json, FieldDescriptor.Type.DOUBLE, path);
        }
    }

    private void unknown(Descriptor type, JsonPath path) throws InvalidProtocolBufferException {
        if (!ignoreUnknownFields) {
            throw path.refuse("no such field in " + type.getFullName());
        }
    }

    /** Where one field's name is another's JSON name, the later field wins, as it does in {@code JsonFormat}. */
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
