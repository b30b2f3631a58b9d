package dev.ballast.grpc.internal.json;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.UnknownFieldSet;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import io.grpc.MethodDescriptor;
import io.grpc.protobuf.ProtoFileDescriptorSupplier;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds the extensions that one message may hold. It looks in the user's registry, then in the files that define the
 * service, the message's type and the extended type, with their imports. It searches lazily. Not thread-safe.
 */
public final class ExtensionResolver {
    static final String ADVICE =
            "declare it in a file that the service imports, or add it to the serializer's extensionRegistry";

    private final ExtensionRegistry userExtensions;
    private final Descriptor root;
    private final @Nullable MethodDescriptor<?, ?> method;

    private final Map<Descriptor, Collection<FieldDescriptor>> byType = new HashMap<>();
    private final Map<Descriptor, ExtensionRegistry> registries = new HashMap<>();

    /** {@code root} is the message's type, and {@code method} is the method that sends or receives it. */
    public ExtensionResolver(
            ExtensionRegistry userExtensions, Descriptor root, @Nullable MethodDescriptor<?, ?> method) {
        this.userExtensions = userExtensions;
        this.root = root;
        this.method = method;
    }

    /** Returns a field's key in JSON. For an extension, that is its full name in brackets. */
    public static String key(FieldDescriptor field) {
        return field.isExtension() ? '[' + field.getFullName() + ']' : field.getJsonName();
    }

    /** Returns the numbers of the message's unknown fields that lie in an extension range. */
    public static List<Integer> unparsedNumbers(Message message) {
        Descriptor type = message.getDescriptorForType();
        return !type.isExtendable()
                ? List.of()
                : message.getUnknownFields().asMap().keySet().stream()
                        .filter(type::isExtensionNumber)
                        .toList();
    }

    @Nullable
    FieldDescriptor find(Descriptor type, String key) {
        return extensionsOf(type).stream()
                .filter(extension -> key(extension).equals(key))
                .findFirst()
                .orElse(null);
    }

    /** Returns the message with its known extensions parsed. gRPC's marshaller leaves them as unknown fields. */
    public Message parse(Message message) throws InvalidProtocolBufferException {
        if (unparsedNumbers(message).isEmpty()) {
            return message;
        }
        return message.toBuilder()
                .setUnknownFields(UnknownFieldSet.getDefaultInstance())
                .mergeFrom(
                        message.getUnknownFields().toByteString(),
                        registries.computeIfAbsent(message.getDescriptorForType(), this::registryFor))
                .buildPartial();
    }

    /** Returns a message's fields and extensions. Throws if an extension cannot be parsed and so would be lost. */
    Map<FieldDescriptor, Object> allFields(Message message) throws InvalidProtocolBufferException {
        Message parsed = parse(message);
        List<Integer> unknown = unparsedNumbers(parsed);
        if (!unknown.isEmpty()) {
            throw new InvalidProtocolBufferException("field " + unknown.get(0) + " of "
                    + message.getDescriptorForType().getFullName()
                    + " is an unknown extension, or has a value that its extension does not allow; " + ADVICE);
        }
        return parsed.getAllFields();
    }

    /** The registry covers nested types too, so one parse reads all extensions and protobuf's depth limit applies. */
    private ExtensionRegistry registryFor(Descriptor outermost) {
        ExtensionRegistry registry = ExtensionRegistry.newInstance();
        for (Descriptor type : MessageTypes.within(outermost, this::extensionsOf)) {
            extensionsOf(type).forEach(extension -> MessageTypes.register(extension, registry));
        }
        return registry;
    }

    private Collection<FieldDescriptor> extensionsOf(Descriptor type) {
        return type.isExtendable() ? byType.computeIfAbsent(type, this::search) : List.of();
    }

    @SuppressWarnings("ReferenceEquality") // An extension fits only the descriptor instance it extends.
    private Collection<FieldDescriptor> search(Descriptor type) {
        Set<FileDescriptor> files = new HashSet<>();
        List<FieldDescriptor> candidates = new ArrayList<>();
        userExtensions
                .getAllImmutableExtensionsByExtendedType(type.getFullName())
                .forEach(info -> candidates.add(info.descriptor));
        if (method != null && method.getSchemaDescriptor() instanceof ProtoFileDescriptorSupplier service) {
            addDeclared(service.getFileDescriptor(), files, candidates);
        }
        addDeclared(root.getFile(), files, candidates);
        addDeclared(type.getFile(), files, candidates);

        Map<Integer, FieldDescriptor> byNumber = new HashMap<>();
        candidates.stream()
                .filter(extension -> extension.getContainingType() == type)
                .forEach(extension -> byNumber.putIfAbsent(extension.getNumber(), extension));
        return byNumber.values();
    }

    private static void addDeclared(FileDescriptor file, Set<FileDescriptor> visited, List<FieldDescriptor> found) {
        if (visited.add(file)) {
            found.addAll(MessageTypes.extensionsIn(file));
            file.getDependencies().forEach(imported -> addDeclared(imported, visited, found));
        }
    }
}
