package dev.ballast.grpc.internal.descriptor;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import java.util.ArrayDeque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;

/** Finds the types that a message can hold. */
public final class MessageTypes {
    private MessageTypes() {}

    /** The type itself and those of its fields, at every depth. The content of an {@code Any} is not among them. */
    public static Set<Descriptor> within(Descriptor root) {
        Set<Descriptor> found = new LinkedHashSet<>();
        Queue<Descriptor> open = new ArrayDeque<>(List.of(root));
        for (Descriptor type = open.poll(); type != null; type = open.poll()) {
            if (found.add(type)) {
                for (FieldDescriptor field : type.getFields()) {
                    if (field.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
                        open.add(field.getMessageType());
                    }
                }
            }
        }
        return found;
    }
}
