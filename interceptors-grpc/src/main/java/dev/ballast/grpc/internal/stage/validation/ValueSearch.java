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

/** Searches the values of a message, depth first. */
final class ValueSearch {
    /** One step of a path: a field of {@code holder} and, if the field is repeated, an index into it. */
    record Step(Message holder, FieldDescriptor field, int index) {
        FieldPathElement toProto() {
            return element(field, field.isMapField() ? holder.getRepeatedField(field, index) : null, index);
        }
    }

    private ValueSearch() {}

    /** Returns the path to the first match, or an empty list. {@code test} must not keep the path that it is given. */
    static List<Step> find(Message message, BiPredicate<List<Step>, Object> test) {
        List<Step> path = new ArrayList<>();
        search(message, path, test);
        return path;
    }

    static boolean hasMoreValuesThan(int max, Message message) {
        int[] seen = {0};
        return !find(message, (path, value) -> ++seen[0] > max).isEmpty();
    }

    private static boolean search(Message message, List<Step> path, BiPredicate<List<Step>, Object> test) {
        for (FieldDescriptor field : message.getDescriptorForType().getFields()) {
            int count = field.isRepeated() ? message.getRepeatedFieldCount(field) : message.hasField(field) ? 1 : 0;
            for (int i = 0; i < count; i++) {
                Object value = field.isRepeated() ? message.getRepeatedField(field, i) : message.getField(field);
                if (field.isMapField()) {
                    value = MessageTypes.fieldValue((Message) value, 2);
                }
                path.add(new Step(message, field, i));
                if (test.test(path, value) || (value instanceof Message inner && search(inner, path, test))) {
                    return true;
                }
                path.remove(path.size() - 1);
            }
        }
        return false;
    }

    /** Returns a path step in protovalidate's form. {@code item} is needed only for a map entry. */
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
