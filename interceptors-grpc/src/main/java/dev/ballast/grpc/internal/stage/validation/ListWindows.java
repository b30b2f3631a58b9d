package dev.ballast.grpc.internal.stage.validation;

import build.buf.protovalidate.ValidationResult;
import build.buf.protovalidate.Validator;
import build.buf.protovalidate.exceptions.ValidationException;
import build.buf.validate.FieldPathElement;
import build.buf.validate.FieldRules;
import build.buf.validate.Ignore;
import build.buf.validate.Violation;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Shows a validator a very long list one window at a time. Protovalidate wraps every item before it checks the first,
 * which for a list of one-byte items takes thirty times the message's size.
 */
final class ListWindows {
    private static final int ITEMS = 1 << 18;
    private static final int ENTRIES = 1 << 15;

    /** An item takes at least a byte and a map's entry four, so nothing smaller holds more than one window. */
    private static final int SMALL_BYTES = Math.min(ITEMS, ENTRIES * 4);

    private final int window;

    /** Where this window starts in each list that was cut, by the field numbers and indexes that lead to it. */
    private final Map<List<Long>, Integer> starts = new HashMap<>();

    private boolean last = true;

    /** Whether a rule looks at a whole list that was cut, so that the windows cannot prove the message valid. */
    private boolean incomplete;

    private ListWindows(int window) {
        this.window = window;
    }

    static List<Violation> whole(Message message, Validator validator) throws ValidationException {
        ValidationResult result = validator.validate(message);
        return result.isSuccess() ? List.of() : result.toProto().getViolationsList();
    }

    /** What {@link #whole} gives, for a validator that stops at the first violation; though perhaps another one. */
    static List<Violation> violations(Message message, Validator failingFast) throws ValidationException {
        if (message.getSerializedSize() <= SMALL_BYTES) {
            return whole(message, failingFast);
        }
        for (int window = 0; ; window++) {
            ListWindows view = new ListWindows(window);
            Message part = view.cut(message, List.of(), false);
            List<Violation> found;
            try {
                found = whole(part, failingFast);
            } catch (ValidationException | RuntimeException e) {
                if (!view.incomplete) {
                    throw e;
                }
                return whole(message, failingFast);
            }
            if (!found.isEmpty()) {
                Violation inItem = view.inItem(found.get(0));
                return inItem != null ? List.of(inItem) : view.incomplete ? whole(message, failingFast) : found;
            }
            if (view.last) {
                return view.incomplete ? whole(message, failingFast) : List.of();
            }
        }
    }

    /** {@code watched} means that an expression further out can see this message. */
    private Message cut(Message message, List<Long> path, boolean watched) {
        if (message.getSerializedSize() <= SMALL_BYTES) {
            return message;
        }
        Descriptor type = message.getDescriptorForType();
        boolean typeWatched = watched || hasExpression(DeclaredRules.of(type));
        Message.Builder part = message.toBuilder();
        for (FieldDescriptor field : type.getFields()) {
            FieldRules rules = DeclaredRules.of(field);
            boolean holdsRules = field.getJavaType() == FieldDescriptor.JavaType.MESSAGE
                    && RuleScan.findsRules(field.getMessageType());
            if (rules.getIgnore() == Ignore.IGNORE_ALWAYS || !(holdsRules || RuleScan.isRule(field.getOptions()))) {
                continue;
            }
            boolean fieldWatched = typeWatched || hasExpression(rules);
            List<Long> here = plus(path, field.getNumber());
            if (field.isRepeated()) {
                cutList(part, field, (List<?>) message.getField(field), here, fieldWatched);
            } else if (holdsRules && message.hasField(field)) {
                part.setField(field, cut((Message) message.getField(field), here, fieldWatched));
            }
        }
        return part.buildPartial();
    }

    private void cutList(Message.Builder part, FieldDescriptor field, List<?> items, List<Long> path, boolean watched) {
        FieldRules rules = DeclaredRules.of(field);
        int length = field.isMapField() ? ENTRIES : ITEMS;
        if (items.size() > length) {
            // The last window overlaps the one before, so that each is full and keeps a rule on the least number.
            int start = (int) Math.min((long) window * length, items.size() - length);
            starts.put(path, start);
            last &= start == items.size() - length;
            incomplete |= watched || seesWholeList(rules, items.size(), length);
            part.setField(field, items.subList(start, start + length));
        } else if (field.getJavaType() == FieldDescriptor.JavaType.MESSAGE && !field.isMapField()) {
            boolean itemWatched = watched
                    || hasExpression(rules.getRepeated().getItems())
                    || rules.getRepeated().getUnique()
                    || hasPredefined(rules.getRepeated());
            for (int i = 0; i < items.size(); i++) {
                if (((Message) items.get(i)).getSerializedSize() > SMALL_BYTES) {
                    part.setRepeatedField(field, i, cut((Message) items.get(i), plus(path, i), itemWatched));
                }
            }
        }
    }

    private static boolean seesWholeList(FieldRules rules, int size, int length) {
        var list = rules.getRepeated();
        var map = rules.getMap();
        return list.getUnique()
                || hasPredefined(list)
                || hasPredefined(map)
                || Math.max(list.getMinItems(), map.getMinPairs()) > length
                || (list.hasMaxItems() && list.getMaxItems() >= length && list.getMaxItems() < size)
                || (map.hasMaxPairs() && map.getMaxPairs() >= length && map.getMaxPairs() < size);
    }

    private static boolean hasPredefined(Message rules) {
        return rules.getUnknownFields().getSerializedSize() > 0;
    }

    /** By name, since protovalidate 1.0 has {@code cel} but not {@code cel_expression}. */
    private static boolean hasExpression(Message rules) {
        return rules.getAllFields().keySet().stream()
                .anyMatch(rule -> rule.getName().startsWith("cel"));
    }

    /** The violation with its place in the whole list, or null if it lies in no item of a list that was cut. */
    private @Nullable Violation inItem(Violation violation) {
        List<Long> path = List.of();
        for (int i = 0; i < violation.getField().getElementsCount(); i++) {
            FieldPathElement element = violation.getField().getElements(i);
            path = plus(path, element.getFieldNumber());
            Integer start = starts.get(path);
            if (start != null && element.hasIndex()) {
                Violation.Builder moved = violation.toBuilder();
                moved.getFieldBuilder().getElementsBuilder(i).setIndex(element.getIndex() + start);
                return moved.build();
            }
            if (start != null) {
                return element.getSubscriptCase() == FieldPathElement.SubscriptCase.SUBSCRIPT_NOT_SET
                        ? null
                        : violation;
            }
            path = element.hasIndex() ? plus(path, element.getIndex()) : path;
        }
        return null;
    }

    private static List<Long> plus(List<Long> path, long step) {
        return Stream.concat(path.stream(), Stream.of(step)).toList();
    }
}
