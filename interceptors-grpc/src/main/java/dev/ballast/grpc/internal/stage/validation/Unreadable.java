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

/** Finds a value that protobuf parses but a standard rule cannot evaluate. Protovalidate throws for it, naming no field. */
final class Unreadable {
    private Unreadable() {}

    /** Null if there is none, so that the fault lies with a rule. */
    static @Nullable Violation find(Message message) {
        Violation.Builder violation = Violation.newBuilder();
        Map<FieldDescriptor, Boolean> patterns = new HashMap<>();
        List<Values.Place> found = Values.find(message, (path, value) -> {
            if (value instanceof ByteString bytes
                    && !bytes.isValidUtf8()
                    && patterns.computeIfAbsent(ruled(path), Unreadable::hasPattern)) {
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
        found.stream().filter(place -> !isWrapped(place)).forEach(place -> field.addElements(place.toProto()));
        return violation.setField(field).build();
    }

    /** The field whose rules apply to a value. */
    private static FieldDescriptor ruled(List<Values.Place> path) {
        int last = path.size() - 1;
        return path.get(last > 0 && isWrapped(path.get(last)) ? last - 1 : last).field();
    }

    private static boolean isWrapped(Values.Place place) {
        return place.field().getFullName().equals("google.protobuf.BytesValue.value");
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
