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
 * Shows a validator a very long list one window at a time. Protovalidate wraps every item before it checks the first,
 * which for a list of one-byte items takes thirty times the message's size.
 */
final class ListWindows {
    private static final int ITEMS = 1 << 18;
    private static final int ENTRIES = 1 << 15;

    /** An item takes at least a byte and a map's entry four, so nothing smaller holds more than one window. */
    private static final int SMALL_BYTES = Math.min(ITEMS, ENTRIES * 4);

    private static final Pattern BARE_THIS = Pattern.compile("\\bthis\\b(?!\\.\\w++(?!\\s*\\())");

    /** Which window to show of the lists at each depth, where a list inside an item of a cut list is one deeper. */
    private final List<Integer> windows;

    /** Where this window starts in each list that was cut, by the field numbers and subscripts that lead to it. */
    private final Map<List<Object>, Integer> starts = new HashMap<>();

    /** The greatest depth at which a list has a further window, or -1. */
    private int unfinished = -1;

    /** Whether a rule looks at a whole list that was cut, so that the windows cannot prove the message valid. */
    private boolean incomplete;

    /** Whether a list is longer than its rule allows, which the validator finds before it looks at any item. */
    private boolean tooLong;

    private ListWindows(List<Integer> windows) {
        this.windows = windows;
    }

    private int window(int depth) {
        return depth < windows.size() ? windows.get(depth) : 0;
    }

    /** Turns like an odometer: each window of an outer list is shown with every window of the lists inside it. */
    private ListWindows next() {
        return new ListWindows(IntStream.rangeClosed(0, unfinished)
                .mapToObj(depth -> window(depth) + (depth == unfinished ? 1 : 0))
                .toList());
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
        for (ListWindows view = new ListWindows(List.of()); ; view = view.next()) {
            Message part = view.cut(message, List.of(), 0, false);
            if (view.tooLong) {
                return whole(message, failingFast);
            }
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
            if (view.unfinished < 0) {
                return view.incomplete ? whole(message, failingFast) : List.of();
            }
        }
    }

    /** {@code watched} means that an expression further out can see this message. */
    private Message cut(Message message, List<Object> path, int depth, boolean watched) {
        if (message.getSerializedSize() <= SMALL_BYTES) {
            return message;
        }
        Descriptor type = message.getDescriptorForType();
        List<String> expressions = expressions(DeclaredRules.of(type));
        Message.Builder part = message.toBuilder();
        for (FieldDescriptor field : type.getFields()) {
            FieldRules rules = DeclaredRules.of(field);
            boolean holdsRules = field.getJavaType() == FieldDescriptor.JavaType.MESSAGE
                    && RuleScan.findsRules(field.getMessageType());
            if (rules.getIgnore() == Ignore.IGNORE_ALWAYS || !(holdsRules || RuleScan.isRule(field.getOptions()))) {
                continue;
            }
            boolean fieldWatched = watched
                    || !expressions(rules).isEmpty()
                    || expressions.stream()
                            .anyMatch(text -> text.contains(field.getName())
                                    || BARE_THIS.matcher(text).find());
            List<Object> here = plus(path, field.getNumber());
            if (field.isRepeated()) {
                part.setField(field, cutList(field, (List<?>) message.getField(field), here, depth, fieldWatched));
            } else if (holdsRules && message.hasField(field)) {
                part.setField(field, cut((Message) message.getField(field), here, depth, fieldWatched));
            }
        }
        return part.buildPartial();
    }

    private List<?> cutList(FieldDescriptor field, List<?> all, List<Object> path, int depth, boolean watched) {
        FieldRules rules = DeclaredRules.of(field);
        var list = rules.getRepeated();
        var map = rules.getMap();
        boolean listWatched = watched || list.getUnique() || hasPredefined(list) || hasPredefined(map);
        int length = field.isMapField() ? ENTRIES : ITEMS;
        List<?> shown = all;
        if (all.size() > length) {
            // The last window overlaps the one before, so that each is full and keeps a rule on the least number.
            int start = (int) Math.min((long) window(depth) * length, all.size() - length);
            starts.put(path, start);
            unfinished = start < all.size() - length ? Math.max(unfinished, depth) : unfinished;
            incomplete |= listWatched || Math.max(list.getMinItems(), map.getMinPairs()) > length;
            long most = list.hasMaxItems() ? list.getMaxItems() : map.hasMaxPairs() ? map.getMaxPairs() : all.size();
            tooLong |= most >= length && most < all.size();
            shown = all.subList(start, start + length);
        }
        if (field.getJavaType() != FieldDescriptor.JavaType.MESSAGE) {
            return shown;
        }
        boolean itemWatched = listWatched
                || !expressions(list.getItems()).isEmpty()
                || !expressions(map.getValues()).isEmpty();
        List<Object> items = new ArrayList<>(shown);
        for (int i = 0; i < items.size(); i++) {
            if (items.get(i) instanceof Message item && item.getSerializedSize() > SMALL_BYTES) {
                List<Object> here = plus(path, subscript(Values.element(field, item, i)));
                items.set(i, cutItem(field, item, here, all.size() > length ? depth + 1 : depth, itemWatched));
            }
        }
        return items;
    }

    private Message cutItem(FieldDescriptor field, Message item, List<Object> path, int depth, boolean watched) {
        if (!field.isMapField()) {
            return cut(item, path, depth, watched);
        }
        FieldDescriptor value = field.getMessageType().findFieldByNumber(2);
        return item.getField(value) instanceof Message inner
                ? item.toBuilder()
                        .setField(value, cut(inner, path, depth, watched))
                        .buildPartial()
                : item;
    }

    private static boolean hasPredefined(Message rules) {
        return rules.getUnknownFields().getSerializedSize() > 0;
    }

    /** By name, since protovalidate 1.0 has {@code cel} but not {@code cel_expression}. */
    private static List<String> expressions(Message rules) {
        return rules.getAllFields().entrySet().stream()
                .filter(rule -> rule.getKey().getName().startsWith("cel"))
                .flatMap(rule -> ((List<?>) rule.getValue()).stream())
                .map(each -> each instanceof build.buf.validate.Rule rule ? rule.getExpression() : each.toString())
                .toList();
    }

    /** The violation with its place in the whole list, or null if it lies in no item of a list that was cut. */
    private @Nullable Violation inItem(Violation violation) {
        Violation.Builder moved = violation.toBuilder();
        boolean inside = false;
        List<Object> path = List.of();
        for (FieldPathElement.Builder element : moved.getFieldBuilder().getElementsBuilderList()) {
            path = plus(path, element.getFieldNumber());
            Integer start = starts.get(path);
            if (element.getSubscriptCase() == FieldPathElement.SubscriptCase.SUBSCRIPT_NOT_SET) {
                continue;
            }
            path = plus(path, subscript(element));
            inside |= start != null;
            if (start != null && element.hasIndex()) {
                element.setIndex(element.getIndex() + start);
            }
        }
        List<Object> place = path;
        // A rule on a cut list as a whole, or on a message that holds one, may have been misled.
        boolean holdsCut = starts.keySet().stream()
                .anyMatch(cut -> cut.size() >= place.size()
                        && cut.subList(0, place.size()).equals(place));
        return inside && !(holdsCut && incomplete) ? moved.build() : null;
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

    private static List<Object> plus(List<Object> path, Object step) {
        return Stream.concat(path.stream(), Stream.of(step)).toList();
    }
}
