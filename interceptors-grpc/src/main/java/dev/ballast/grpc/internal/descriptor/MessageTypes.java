package dev.ballast.grpc.internal.descriptor;

import com.google.common.collect.Iterables;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.Message;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;

/** Finds the types and extensions that a message can hold. */
public final class MessageTypes {
    private MessageTypes() {}

    /** Returns the type and the message types of its fields, at every depth. It does not look inside an {@code Any}. */
    public static Set<Descriptor> within(Descriptor root) {
        return within(root, type -> List.of());
    }

    /** As {@link #within(Descriptor)}, but also follows the extensions that the function returns for each type. */
    public static Set<Descriptor> within(
            Descriptor root, Function<Descriptor, Collection<FieldDescriptor>> extensions) {
        Set<Descriptor> found = new LinkedHashSet<>();
        Queue<Descriptor> pending = new ArrayDeque<>(List.of(root));
        for (Descriptor type = pending.poll(); type != null; type = pending.poll()) {
            if (found.add(type)) {
                for (FieldDescriptor field : Iterables.concat(type.getFields(), extensions.apply(type))) {
                    if (field.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
                        pending.add(field.getMessageType());
                    }
                }
            }
        }
        return found;
    }

    /** Returns the extensions that a file declares, including those nested in its messages. */
    public static List<FieldDescriptor> extensionsIn(FileDescriptor file) {
        return Stream.concat(
                        file.getExtensions().stream(),
                        file.getMessageTypes().stream().flatMap(MessageTypes::extensionsIn))
                .toList();
    }

    private static Stream<FieldDescriptor> extensionsIn(Descriptor scope) {
        return Stream.concat(
                scope.getExtensions().stream(), scope.getNestedTypes().stream().flatMap(MessageTypes::extensionsIn));
    }

    /** Returns a field's value by number, which works for generated and dynamic messages alike. */
    public static Object fieldValue(Message message, int number) {
        return message.getField(message.getDescriptorForType().findFieldByNumber(number));
    }

    /** Adds an extension to a registry. A message value will be parsed as a {@link DynamicMessage}. */
    public static void register(FieldDescriptor extension, ExtensionRegistry registry) {
        if (extension.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
            registry.add(extension, DynamicMessage.getDefaultInstance(extension.getMessageType()));
        } else {
            registry.add(extension);
        }
    }
}
