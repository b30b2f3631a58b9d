package dev.ballast.grpc.internal.json;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Duration;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.Empty;
import com.google.protobuf.FieldMask;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.StringValue;
import com.google.protobuf.Struct;
import com.google.protobuf.Timestamp;
import com.google.protobuf.util.JsonFormat.TypeRegistry;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Resolves the types of the {@code Any} values in one message. It looks in the user's registry, then in the message's
 * own file and its imports, then among the well-known types. Not thread-safe.
 */
public final class AnyResolver {
    /** The binary parser's depth limit does not look inside an {@code Any}, and printing copies it at each level. */
    private static final int MAX_ANY_DEPTH = 10;

    private static final List<Descriptor> WELL_KNOWN_TYPES = List.of(
            Duration.getDescriptor(),
            Empty.getDescriptor(),
            FieldMask.getDescriptor(),
            StringValue.getDescriptor(),
            Struct.getDescriptor(),
            Timestamp.getDescriptor());

    private final TypeRegistry userTypes;
    private final Descriptor root;
    private Set<Descriptor> resolved = Set.of();
    private @Nullable TypeRegistry fallbackTypes;

    public AnyResolver(TypeRegistry userTypes, Descriptor root) {
        this.userTypes = userTypes;
        this.root = root;
    }

    /** Returns the type URL of an {@code Any}, generated or dynamic. */
    public static String typeUrl(Message any) {
        return (String) MessageTypes.fieldValue(any, 1);
    }

    /** Returns the content of an {@code Any}, or null if its type is unknown. */
    public @Nullable Message unpack(Message any) throws InvalidProtocolBufferException {
        Descriptor type = find(typeUrl(any));
        return type == null ? null : DynamicMessage.parseFrom(type, (ByteString) MessageTypes.fieldValue(any, 2));
    }

    @Nullable
    Descriptor find(String typeUrl) {
        int slash = typeUrl.lastIndexOf('/');
        if (slash < 0) {
            return null;
        }
        String name = typeUrl.substring(slash + 1);
        Descriptor type = userTypes.find(name);
        if (type == null) {
            if (fallbackTypes == null) {
                fallbackTypes = TypeRegistry.newBuilder()
                        .add(root)
                        .add(WELL_KNOWN_TYPES)
                        .build();
            }
            type = fallbackTypes.find(name);
        }
        if (type != null) {
            addResolved(type);
        }
        return type;
    }

    /**
     * Resolves the types of a message's {@code Any} values and extensions, at every depth.
     *
     * @return true if the message holds an extension
     * @throws InvalidProtocolBufferException if an extension is unknown, or {@code Any} values nest too deeply
     */
    boolean resolveAll(Message message, ExtensionResolver extensions) throws InvalidProtocolBufferException {
        return resolveAll(message, extensions, 0);
    }

    private boolean resolveAll(Object value, ExtensionResolver extensions, int anyDepth)
            throws InvalidProtocolBufferException {
        boolean hasExtension = false;
        if (value instanceof List<?> elements) {
            for (Object element : elements) {
                hasExtension |= resolveAll(element, extensions, anyDepth);
            }
        } else if (value instanceof Message message
                && JsonMapping.of(message.getDescriptorForType()) == JsonMapping.ANY) {
            if (anyDepth == MAX_ANY_DEPTH) {
                throw new InvalidProtocolBufferException("Any nested deeper than " + anyDepth + " levels");
            }
            Message content = unpack(message);
            hasExtension = content != null && resolveAll(content, extensions, anyDepth + 1);
        } else if (value instanceof Message message) {
            for (Map.Entry<FieldDescriptor, Object> member :
                    extensions.allFields(message).entrySet()) {
                FieldDescriptor field = member.getKey();
                if (field.isExtension() && field.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
                    addResolved(field.getMessageType());
                }
                hasExtension |= resolveAll(member.getValue(), extensions, anyDepth) || field.isExtension();
            }
        }
        return hasExtension;
    }

    private void addResolved(Descriptor type) {
        resolved = resolved.isEmpty() ? new HashSet<>() : resolved;
        resolved.add(type);
    }

    Set<Descriptor> resolvedTypes() {
        return resolved;
    }

    TypeRegistry resolvedRegistry() {
        return resolved.isEmpty()
                ? TypeRegistry.getEmptyTypeRegistry()
                : TypeRegistry.newBuilder().add(resolved).build();
    }
}
