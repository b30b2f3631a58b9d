package dev.ballast.grpc.internal.stage.validation;

import build.buf.validate.FieldPathElement;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** Visits the values of a message, depth first, until one is found. */
final class Values {
    /** A field, and where it is repeated the position in it. */
    record Place(Message holder, FieldDescriptor field, int index) {
        FieldPathElement toProto() {
            return element(field, field.isMapField() ? holder.getRepeatedField(field, index) : null, index);
        }
    }

    private Values() {}

    /** The path to the first value found, or an empty one. The path that {@code test} gets is valid only during the visit. */
    static List<Place> find(Message message, BiPredicate<List<Place>, Object> test) {
        List<Place> path = new ArrayList<>();
        inMessage(message, path, test);
        return path;
    }

    static boolean moreThan(int most, Message message) {
        int[] seen = {0};
        return !find(message, (path, value) -> ++seen[0] > most).isEmpty();
    }

    private static boolean inMessage(Message message, List<Place> path, BiPredicate<List<Place>, Object> test) {
        for (FieldDescriptor field : message.getDescriptorForType().getFields()) {
            int count = field.isRepeated() ? message.getRepeatedFieldCount(field) : message.hasField(field) ? 1 : 0;
            for (int i = 0; i < count; i++) {
                Object value = field.isRepeated() ? message.getRepeatedField(field, i) : message.getField(field);
                if (field.isMapField()) {
                    value = MessageTypes.fieldValue((Message) value, 2);
                }
                path.add(new Place(message, field, i));
                if (test.test(path, value) || (value instanceof Message inner && inMessage(inner, path, test))) {
                    return true;
                }
                path.remove(path.size() - 1);
            }
        }
        return false;
    }

    /** A place as protovalidate names it. {@code item} is needed only for a map's entry. */
    static FieldPathElement element(FieldDescriptor field, @Nullable Object item, int index) {
        FieldPathElement.Builder element = FieldPathElement.newBuilder()
                .setFieldNumber(field.getNumber())
                .setFieldName(field.getName())
                .setFieldType(field.getType().toProto());
        if (field.isMapField()) {
            FieldDescriptor keyField = field.getMessageType().findFieldByNumber(1);
            Object key = ((Message) Objects.requireNonNull(item)).getField(keyField);
            switch (keyField.getType()) {
                case STRING -> element.setStringKey((String) key);
                case BOOL -> element.setBoolKey((Boolean) key);
                case UINT32, FIXED32 -> element.setUintKey(Integer.toUnsignedLong((Integer) key));
                case UINT64, FIXED64 -> element.setUintKey((Long) key);
                default -> element.setIntKey(((Number) key).longValue());
            }
        } else if (field.isRepeated()) {
            element.setIndex(index);
        }
        return element.build();
    }
}
