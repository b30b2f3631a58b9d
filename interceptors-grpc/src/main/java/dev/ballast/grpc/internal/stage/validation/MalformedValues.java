package dev.ballast.grpc.internal.stage.validation;

import build.buf.validate.FieldPath;
import build.buf.validate.FieldRules;
import build.buf.validate.Violation;
import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import com.google.protobuf.util.Durations;
import com.google.protobuf.util.Timestamps;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds a value that protobuf parses but a standard rule cannot evaluate: invalid UTF-8 under a bytes pattern, or a
 * timestamp or duration out of range. Protovalidate throws for such a value, without naming the field.
 */
final class MalformedValues {
    private MalformedValues() {}

    /** Returns a violation for the first such value. Null means that there is none, so a rule itself has failed. */
    static @Nullable Violation find(Message message) {
        Violation.Builder violation = Violation.newBuilder();
        Map<FieldDescriptor, Boolean> hasPatternByField = new HashMap<>();
        List<ValueSearch.Step> found = ValueSearch.find(message, (path, value) -> {
            if (value instanceof ByteString bytes
                    && !bytes.isValidUtf8()
                    && hasPatternByField.computeIfAbsent(ruleField(path), MalformedValues::hasPattern)) {
                violation.setRuleId("bytes.pattern").setMessage("must be valid UTF-8 to match a pattern");
            } else if (value instanceof Message time && isOutOfRange(time)) {
                String kind = time.getDescriptorForType().getName().toLowerCase(Locale.ROOT);
                violation.setRuleId(kind).setMessage("must be a valid " + kind);
            }
            return violation.hasRuleId();
        });
        if (found.isEmpty()) {
            return null;
        }
        FieldPath.Builder field = FieldPath.newBuilder();
        found.stream().filter(step -> !isInBytesValue(step)).forEach(step -> field.addElements(step.toProto()));
        return violation.setField(field).build();
    }

    /** Returns the field whose rules apply to a value. For a {@code BytesValue}, that is the field that holds it. */
    private static FieldDescriptor ruleField(List<ValueSearch.Step> path) {
        int last = path.size() - 1;
        return path.get(last > 0 && isInBytesValue(path.get(last)) ? last - 1 : last)
                .field();
    }

    private static boolean isInBytesValue(ValueSearch.Step step) {
        return step.field().getFullName().equals("google.protobuf.BytesValue.value");
    }

    private static boolean hasPattern(FieldDescriptor field) {
        FieldRules rules = DeclaredRules.of(field);
        return Stream.of(rules, rules.getRepeated().getItems(), rules.getMap().getValues())
                .anyMatch(each -> each.getBytes().hasPattern());
    }

    private static boolean isOutOfRange(Message value) {
        String type = value.getDescriptorForType().getFullName();
        boolean isTimestamp = type.equals("google.protobuf.Timestamp");
        if (!isTimestamp && !type.equals("google.protobuf.Duration")) {
            return false;
        }
        long seconds = (Long) MessageTypes.fieldValue(value, 1);
        int nanos = (Integer) MessageTypes.fieldValue(value, 2);
        return isTimestamp ? !Timestamps.isValid(seconds, nanos) : !Durations.isValid(seconds, nanos);
    }
}
