package dev.ballast.grpc.internal.stage.logger;

import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import java.util.Collection;

/** Protobuf's two ways to mark a secret: {@code debug_redact} on a field, or on an enum value in one of its options. */
final class Redaction {
    private Redaction() {}

    static boolean covers(FieldDescriptor field) {
        return field.getOptions().getDebugRedact() || marks(field.getOptions());
    }

    private static boolean marks(Object option) {
        if (option instanceof EnumValueDescriptor value) {
            return value.getOptions().getDebugRedact();
        }
        if (option instanceof Message message) {
            return marks(message.getAllFields().values());
        }
        return option instanceof Collection<?> values && values.stream().anyMatch(Redaction::marks);
    }
}
