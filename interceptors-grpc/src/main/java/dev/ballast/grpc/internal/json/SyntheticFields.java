package dev.ballast.grpc.internal.json;

import com.google.protobuf.DescriptorProtos.DescriptorProto;
import com.google.protobuf.DescriptorProtos.FieldDescriptorProto;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import com.google.protobuf.Descriptors.DescriptorValidationException;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.FileDescriptor;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * {@code JsonFormat} has no public API for an extension's value. So each extension is converted through a synthetic
 * field: an ordinary field of the same type, in a message type of its own. Not thread-safe.
 */
final class SyntheticFields {
    static final String NAME = "value";

    private final Map<FieldDescriptor, FieldDescriptor> byExtension = new HashMap<>();

    FieldDescriptor of(FieldDescriptor extension) {
        return byExtension.computeIfAbsent(extension, SyntheticFields::create);
    }

    private static FieldDescriptor create(FieldDescriptor extension) {
        FieldDescriptorProto.Builder field = FieldDescriptorProto.newBuilder()
                .setName(NAME)
                .setNumber(1)
                .setType(extension.getType().toProto())
                .setLabel(
                        extension.isRepeated()
                                ? FieldDescriptorProto.Label.LABEL_REPEATED
                                : FieldDescriptorProto.Label.LABEL_OPTIONAL);
        FileDescriptorProto.Builder file = FileDescriptorProto.newBuilder()
                .setName("ballast/carrier.proto")
                .setPackage("dev_ballast");
        List<FileDescriptor> imports = List.of();
        if (extension.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
            field.setTypeName('.' + extension.getMessageType().getFullName());
            imports = List.of(extension.getMessageType().getFile());
        } else if (extension.getJavaType() == FieldDescriptor.JavaType.ENUM) {
            field.setTypeName('.' + extension.getEnumType().getFullName());
            imports = List.of(extension.getEnumType().getFile());
        }
        imports.forEach(imported -> file.addDependency(imported.getName()));
        file.addMessageType(DescriptorProto.newBuilder().setName("Carrier").addField(field));
        try {
            return FileDescriptor.buildFrom(file.build(), imports.toArray(FileDescriptor[]::new))
                    .getMessageTypes()
                    .get(0)
                    .findFieldByNumber(1);
        } catch (DescriptorValidationException e) {
            throw new IllegalStateException("The extension " + extension.getFullName() + " has no JSON form", e);
        }
    }
}
