package dev.ballast.grpc.internal.stage.validation;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import dev.ballast.grpc.internal.descriptor.MessageTypes;

/** Tells whether a type has rules, without loading protovalidate. */
final class RuleScan {
    /** The number of protovalidate's option on messages, oneofs and fields alike. */
    private static final int OPTION = 1159;

    private RuleScan() {}

    static boolean findsRules(Descriptor root) {
        for (Descriptor type : MessageTypes.within(root)) {
            if (isRule(type.getOptions())
                    || type.getOneofs().stream().anyMatch(oneof -> isRule(oneof.getOptions()))
                    || type.getFields().stream().anyMatch(field -> isRule(field.getOptions()))) {
                return true;
            }
        }
        return false;
    }

    /** An option is an unknown field where its file was parsed without protovalidate's classes. */
    static boolean isRule(Message options) {
        // Asking for the fields sets up reflection on all options, which a start can do without.
        return options.getSerializedSize() > 0
                && (options.getUnknownFields().hasField(OPTION)
                        || options.getAllFields().keySet().stream().anyMatch(option -> option.getNumber() == OPTION));
    }
}
