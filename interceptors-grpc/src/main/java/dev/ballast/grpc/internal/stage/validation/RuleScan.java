package dev.ballast.grpc.internal.stage.validation;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import dev.ballast.grpc.internal.descriptor.MessageTypes;

/** Finds out whether a type has validation rules, without loading protovalidate. */
final class RuleScan {
    /** The field number of protovalidate's option, which is the same on messages, oneofs and fields. */
    private static final int RULE_OPTION_NUMBER = 1159;

    private RuleScan() {}

    static boolean hasRules(Descriptor root) {
        for (Descriptor type : MessageTypes.within(root)) {
            if (hasRuleOption(type.getOptions())
                    || type.getOneofs().stream().anyMatch(oneof -> hasRuleOption(oneof.getOptions()))
                    || type.getFields().stream().anyMatch(field -> hasRuleOption(field.getOptions()))) {
                return true;
            }
        }
        return false;
    }

    /** The option is an unknown field if its file was parsed without protovalidate's extensions. */
    static boolean hasRuleOption(Message options) {
        // The size is checked first because getAllFields() initializes reflection, which slows start-up.
        return options.getSerializedSize() > 0
                && (options.getUnknownFields().hasField(RULE_OPTION_NUMBER)
                        || options.getAllFields().keySet().stream()
                                .anyMatch(option -> option.getNumber() == RULE_OPTION_NUMBER));
    }
}
