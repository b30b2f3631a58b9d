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
 * Finds the extensions that one message may hold: in the user's registry, then in the files of its service, of its own
 * type and of the extended type, and in their imports. It does no work until it is asked. Not thread-safe.
 */
public final class Extensions {
    static final String REMEDY =
            "declare it in a file that the service imports, or add it to the serializer's extensionRegistry";

    private final ExtensionRegistry registered;
    private final Descriptor root;
    private final @Nullable MethodDescriptor<?, ?> method;

    private final Map<Descriptor, Collection<FieldDescriptor>> byType = new HashMap<>();
    private final Map<Descriptor, ExtensionRegistry> registries = new HashMap<>();

    /** Creates a finder for a message of the type {@code root}, which is sent or received by {@code method}. */
    public Extensions(ExtensionRegistry registered, Descriptor root, @Nullable MethodDescriptor<?, ?> method) {
        this.registered = registered;
        this.root = root;
        this.method = method;
    }

    /** A field's key in JSON, which for an extension is its full name in brackets. */
    public static String key(FieldDescriptor field) {
        return field.isExtension() ? '[' + field.getFullName() + ']' : field.getJsonName();
    }

    /** The numbers of a message's extensions that are among its unknown fields. */
    public static List<Integer> unparsed(Message message) {
        Descriptor type = message.getDescriptorForType();
        return !type.isExtendable()
                ? List.of()
                : message.getUnknownFields().asMap().keySet().stream()
                        .filter(type::isExtensionNumber)
                        .toList();
    }

    @Nullable
    FieldDescriptor find(Descriptor type, String key) {
        return of(type).stream()
                .filter(extension -> key(extension).equals(key))
                .findFirst()
                .orElse(null);
    }

    /** The message with the known extensions read from its unknown fields, where gRPC's marshaller leaves them. */
    public Message parse(Message message) throws InvalidProtocolBufferException {
        if (unparsed(message).isEmpty()) {
            return message;
        }
        return message.toBuilder()
                .setUnknownFields(UnknownFieldSet.getDefaultInstance())
                .mergeFrom(
                        message.getUnknownFields().toByteString(),
                        registries.computeIfAbsent(message.getDescriptorForType(), this::registryFor))
                .buildPartial();
    }

    /** A message's fields and extensions. It is refused if one of those cannot be read, and would be left out. */
    Map<FieldDescriptor, Object> allFields(Message message) throws InvalidProtocolBufferException {
        Message parsed = parse(message);
        List<Integer> unknown = unparsed(parsed);
        if (!unknown.isEmpty()) {
            throw new InvalidProtocolBufferException("field " + unknown.get(0) + " of "
                    + message.getDescriptorForType().getFullName()
                    + " is an unknown extension, or has a value that its extension does not allow; " + REMEDY);
        }
        return parsed.getAllFields();
    }

    /** It covers every depth, so that one pass reads them all and the parser's limit on nesting holds. */
    private ExtensionRegistry registryFor(Descriptor outermost) {
        ExtensionRegistry registry = ExtensionRegistry.newInstance();
        for (Descriptor type : MessageTypes.within(outermost, this::of)) {
            of(type).forEach(extension -> MessageTypes.register(extension, registry));
        }
        return registry;
    }

    private Collection<FieldDescriptor> of(Descriptor type) {
        return type.isExtendable() ? byType.computeIfAbsent(type, this::search) : List.of();
    }

    @SuppressWarnings("ReferenceEquality") // A message takes only the extensions of its very descriptor.
    private Collection<FieldDescriptor> search(Descriptor type) {
        Set<FileDescriptor> files = new HashSet<>();
        List<FieldDescriptor> candidates = new ArrayList<>();
        registered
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
