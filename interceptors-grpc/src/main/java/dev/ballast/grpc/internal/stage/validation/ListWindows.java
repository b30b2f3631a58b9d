package dev.ballast.grpc.internal.stage.validation;

import build.buf.protovalidate.ValidationResult;
import build.buf.protovalidate.Validator;
import build.buf.protovalidate.exceptions.ValidationException;
import build.buf.validate.FieldPathElement;
import build.buf.validate.FieldPathElementOrBuilder;
import build.buf.validate.FieldRules;
import build.buf.validate.Ignore;
import build.buf.validate.Violation;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Validates a message with very long lists or maps in several passes, each on a copy in which they are cut to one
 * window of items. This bounds memory: protovalidate wraps every item before it checks the first, which for a list of
 * one-byte items takes thirty times the message's size. One instance is one pass.
 */
final class ListWindows {
    // With windows of these sizes, a 4 MB request can be validated in a 128 MB heap.
    private static final int MAX_WINDOW_ITEMS = 1 << 18;
    private static final int MAX_WINDOW_ENTRIES = 1 << 15;

    /** A list item takes at least one byte and a map entry four, so a message up to this size needs no cutting. */
    private static final int MAX_UNCUT_BYTES = Math.min(MAX_WINDOW_ITEMS, MAX_WINDOW_ENTRIES * 4);

    /** Matches a use of {@code this} in CEL other than a field access. Such an expression may read any field. */
    private static final Pattern BARE_THIS = Pattern.compile("\\bthis\\b(?!\\.\\w++(?!\\s*\\())");

    /** The window index for the lists at each depth. A list inside an item of a cut list is one level deeper. */
    private final List<Integer> windows;

    /** The window's start index in each cut list, by the list's path of field numbers and subscripts. */
    private final Map<List<Object>, Integer> starts = new HashMap<>();

    /** The greatest depth at which a list has another window to check, or -1. */
    private int pendingDepth = -1;

    /** True if a rule needs the whole of a list that was cut, so the windows cannot prove the message valid. */
    private boolean needsWhole;

    /** True if a list exceeds its maximum size. The validator reports that before it looks at any item. */
    private boolean exceedsMaxSize;

    private ListWindows(List<Integer> windows) {
        this.windows = windows;
    }

    private int window(int depth) {
        return depth < windows.size() ? windows.get(depth) : 0;
    }

    /** Returns the next pass. As in nested loops, each outer window is combined with every inner window. */
    private ListWindows next() {
        return new ListWindows(IntStream.rangeClosed(0, pendingDepth)
                .mapToObj(depth -> window(depth) + (depth == pendingDepth ? 1 : 0))
                .toList());
    }

    static List<Violation> validateWhole(Message message, Validator validator) throws ValidationException {
        ValidationResult result = validator.validate(message);
        return result.isSuccess() ? List.of() : result.toProto().getViolationsList();
    }

    /** Like {@link #validateWhole} with a fail-fast validator, but it may return a different one of the violations. */
    static List<Violation> validateInWindows(Message message, Validator failFast) throws ValidationException {
        if (message.getSerializedSize() <= MAX_UNCUT_BYTES) {
            return validateWhole(message, failFast);
        }
        for (ListWindows pass = new ListWindows(List.of()); ; pass = pass.next()) {
            Message part = pass.cut(message, List.of(), 0, false);
            if (pass.exceedsMaxSize) {
                return validateWhole(message, failFast);
            }
            List<Violation> found;
            try {
                found = validateWhole(part, failFast);
            } catch (ValidationException | RuntimeException e) {
                if (!pass.needsWhole) {
                    throw e;
                }
                return validateWhole(message, failFast);
            }
            if (!found.isEmpty()) {
                Violation inItem = pass.mapToOriginal(found.get(0));
                return inItem != null ? List.of(inItem) : pass.needsWhole ? validateWhole(message, failFast) : found;
            }
            if (pass.pendingDepth < 0) {
                return pass.needsWhole ? validateWhole(message, failFast) : List.of();
            }
        }
    }

    /** Returns the message with its long lists cut. {@code readByOuterRule} is true if an outer rule may read it. */
    private Message cut(Message message, List<Object> path, int depth, boolean readByOuterRule) {
        if (message.getSerializedSize() <= MAX_UNCUT_BYTES) {
            return message;
        }
        Descriptor type = message.getDescriptorForType();
        List<String> expressions = expressions(DeclaredRules.of(type));
        Message.Builder part = message.toBuilder();
        for (FieldDescriptor field : type.getFields()) {
            FieldRules rules = DeclaredRules.of(field);
            boolean hasNestedRules = field.getJavaType() == FieldDescriptor.JavaType.MESSAGE
                    && RuleScan.hasRules(field.getMessageType());
            if (rules.getIgnore() == Ignore.IGNORE_ALWAYS
                    || !(hasNestedRules || RuleScan.hasRuleOption(field.getOptions()))) {
                continue;
            }
            boolean fieldIsRead = readByOuterRule
                    || !expressions(rules).isEmpty()
                    || expressions.stream()
                            .anyMatch(text -> text.contains(field.getName())
                                    || BARE_THIS.matcher(text).find());
            List<Object> childPath = append(path, field.getNumber());
            if (field.isRepeated()) {
                part.setField(field, cutList(field, (List<?>) message.getField(field), childPath, depth, fieldIsRead));
            } else if (hasNestedRules && message.hasField(field)) {
                part.setField(field, cut((Message) message.getField(field), childPath, depth, fieldIsRead));
            }
        }
        return part.buildPartial();
    }

    private List<?> cutList(FieldDescriptor field, List<?> all, List<Object> path, int depth, boolean readByOuterRule) {
        FieldRules rules = DeclaredRules.of(field);
        var list = rules.getRepeated();
        var map = rules.getMap();
        boolean listIsRead = readByOuterRule || list.getUnique() || hasPredefinedRule(list) || hasPredefinedRule(map);
        int length = field.isMapField() ? MAX_WINDOW_ENTRIES : MAX_WINDOW_ITEMS;
        List<?> kept = all;
        if (all.size() > length) {
            // The last window overlaps the previous one, so that every window is full and satisfies a minimum size.
            int start = (int) Math.min((long) window(depth) * length, all.size() - length);
            starts.put(path, start);
            pendingDepth = start < all.size() - length ? Math.max(pendingDepth, depth) : pendingDepth;
            needsWhole |= listIsRead || Math.max(list.getMinItems(), map.getMinPairs()) > length;
            long maxSize = list.hasMaxItems() ? list.getMaxItems() : map.hasMaxPairs() ? map.getMaxPairs() : all.size();
            exceedsMaxSize |= maxSize >= length && maxSize < all.size();
            kept = all.subList(start, start + length);
        }
        if (field.getJavaType() != FieldDescriptor.JavaType.MESSAGE) {
            return kept;
        }
        boolean itemIsRead = listIsRead
                || !expressions(list.getItems()).isEmpty()
                || !expressions(map.getValues()).isEmpty();
        List<Object> items = new ArrayList<>(kept);
        for (int i = 0; i < items.size(); i++) {
            if (items.get(i) instanceof Message item && item.getSerializedSize() > MAX_UNCUT_BYTES) {
                List<Object> childPath = append(path, subscript(ValueSearch.element(field, item, i)));
                items.set(i, cutItem(field, item, childPath, all.size() > length ? depth + 1 : depth, itemIsRead));
            }
        }
        return items;
    }

    private Message cutItem(
            FieldDescriptor field, Message item, List<Object> path, int depth, boolean readByOuterRule) {
        if (!field.isMapField()) {
            return cut(item, path, depth, readByOuterRule);
        }
        FieldDescriptor value = field.getMessageType().findFieldByNumber(2);
        return item.getField(value) instanceof Message inner
                ? item.toBuilder()
                        .setField(value, cut(inner, path, depth, readByOuterRule))
                        .buildPartial()
                : item;
    }

    private static boolean hasPredefinedRule(Message rules) {
        return rules.getUnknownFields().getSerializedSize() > 0;
    }

    /** Returns the CEL expressions. It matches fields by name, as protovalidate 1.0 lacks {@code cel_expression}. */
    private static List<String> expressions(Message rules) {
        return rules.getAllFields().entrySet().stream()
                .filter(rule -> rule.getKey().getName().startsWith("cel"))
                .flatMap(rule -> ((List<?>) rule.getValue()).stream())
                .map(each -> each instanceof build.buf.validate.Rule rule ? rule.getExpression() : each.toString())
                .toList();
    }

    /** Returns the violation with its indexes in the uncut lists, or null unless it is surely in a cut list's item. */
    private @Nullable Violation mapToOriginal(Violation violation) {
        Violation.Builder moved = violation.toBuilder();
        boolean inside = false;
        List<Object> path = List.of();
        for (FieldPathElement.Builder element : moved.getFieldBuilder().getElementsBuilderList()) {
            path = append(path, element.getFieldNumber());
            Integer start = starts.get(path);
            if (element.getSubscriptCase() == FieldPathElement.SubscriptCase.SUBSCRIPT_NOT_SET) {
                continue;
            }
            path = append(path, subscript(element));
            inside |= start != null;
            if (start != null && element.hasIndex()) {
                element.setIndex(element.getIndex() + start);
            }
        }
        List<Object> violationPath = path;
        // A rule on a whole cut list, or on a message that holds one, may have failed only because of the cut.
        boolean holdsCut = starts.keySet().stream()
                .anyMatch(cut -> cut.size() >= violationPath.size()
                        && cut.subList(0, violationPath.size()).equals(violationPath));
        return inside && !(holdsCut && needsWhole) ? moved.build() : null;
    }

    private static Object subscript(FieldPathElementOrBuilder element) {
        return switch (element.getSubscriptCase()) {
            case STRING_KEY -> element.getStringKey();
            case BOOL_KEY -> element.getBoolKey();
            case INT_KEY -> element.getIntKey();
            case UINT_KEY -> element.getUintKey();
            case INDEX, SUBSCRIPT_NOT_SET -> element.getIndex();
        };
    }

    private static List<Object> append(List<Object> path, Object step) {
        return Stream.concat(path.stream(), Stream.of(step)).toList();
    }
}
