package dev.ballast.grpc.internal.stage.validation;

import build.buf.validate.FieldRules;
import build.buf.validate.MessageRules;
import build.buf.validate.ValidateProto;
import com.google.protobuf.DescriptorProtos;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.Parser;

/** Reads the rules in a descriptor's options, even if those were parsed without protovalidate's extensions. */
final class DeclaredRules {
    private static final ExtensionRegistry EXTENSIONS = ExtensionRegistry.newInstance();

    static {
        ValidateProto.registerAllExtensions(EXTENSIONS);
    }

    private DeclaredRules() {}

    static FieldRules of(FieldDescriptor field) {
        return reparsed(field.getOptions(), DescriptorProtos.FieldOptions.parser())
                .getExtension(ValidateProto.field);
    }

    static MessageRules of(Descriptor type) {
        return reparsed(type.getOptions(), DescriptorProtos.MessageOptions.parser())
                .getExtension(ValidateProto.message);
    }

    private static <T extends Message> T reparsed(T options, Parser<T> parser) {
        try {
            return parser.parseFrom(options.toByteString(), EXTENSIONS);
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("Options that protovalidate has compiled cannot be read", e);
        }
    }
}
