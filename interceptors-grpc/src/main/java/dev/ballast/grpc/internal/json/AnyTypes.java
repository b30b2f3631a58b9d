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
 * Resolves the {@code Any} values of one message: by the user's registry, then by the message's own file and its
 * imports, then among the well-known types. Not thread-safe.
 */
public final class AnyTypes {
    /** An {@code Any} is opaque to the binary parser's depth limit, and printing holds a copy of it at each level. */
    private static final int MAX_ANY_DEPTH = 10;

    private static final List<Descriptor> WELL_KNOWN = List.of(
            Duration.getDescriptor(),
            Empty.getDescriptor(),
            FieldMask.getDescriptor(),
            StringValue.getDescriptor(),
            Struct.getDescriptor(),
            Timestamp.getDescriptor());

    private final TypeRegistry registered;
    private final Descriptor root;
    private Set<Descriptor> found = Set.of();
    private @Nullable TypeRegistry nearby;

    /** Creates a resolver for a message of the type {@code root}. */
    public AnyTypes(TypeRegistry registered, Descriptor root) {
        this.registered = registered;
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
        Descriptor type = registered.find(name);
        if (type == null) {
            if (nearby == null) {
                nearby = TypeRegistry.newBuilder().add(root).add(WELL_KNOWN).build();
            }
            type = nearby.find(name);
        }
        if (type != null) {
            note(type);
        }
        return type;
    }

    /**
     * Finds the types of a message's {@code Any} values and extensions, at every depth.
     *
     * @return whether it holds an extension
     * @throws InvalidProtocolBufferException if it holds one that is unknown, and so cannot be written
     */
    boolean findAllIn(Message message, Extensions extensions) throws InvalidProtocolBufferException {
        return findAllIn(message, extensions, 0);
    }

    private boolean findAllIn(Object value, Extensions extensions, int anyDepth) throws InvalidProtocolBufferException {
        boolean extended = false;
        if (value instanceof List<?> elements) {
            for (Object element : elements) {
                extended |= findAllIn(element, extensions, anyDepth);
            }
        } else if (value instanceof Message message && JsonForm.of(message.getDescriptorForType()) == JsonForm.ANY) {
            if (anyDepth == MAX_ANY_DEPTH) {
                throw new InvalidProtocolBufferException("Any nested deeper than " + anyDepth + " levels");
            }
            Message content = unpack(message);
            extended = content != null && findAllIn(content, extensions, anyDepth + 1);
        } else if (value instanceof Message message) {
            for (Map.Entry<FieldDescriptor, Object> member :
                    extensions.allFields(message).entrySet()) {
                FieldDescriptor field = member.getKey();
                if (field.isExtension() && field.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
                    note(field.getMessageType());
                }
                extended |= findAllIn(member.getValue(), extensions, anyDepth) || field.isExtension();
            }
        }
        return extended;
    }

    private void note(Descriptor type) {
        found = found.isEmpty() ? new HashSet<>() : found;
        found.add(type);
    }

    Set<Descriptor> foundTypes() {
        return found;
    }

    /** Returns a registry with every type found so far. */
    TypeRegistry found() {
        return found.isEmpty()
                ? TypeRegistry.getEmptyTypeRegistry()
                : TypeRegistry.newBuilder().add(found).build();
    }
}
