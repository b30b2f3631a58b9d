package dev.ballast.grpc.internal.stage.validation;

import build.buf.validate.FieldPathElement;
import build.buf.validate.Violation;
import dev.ballast.core.internal.text.CallerText;
import java.util.StringJoiner;

/** Shortens and formats one violation. Its path and map keys come from the sender, and so can be of any length. */
final class ViolationText {
    private ViolationText() {}

    /** Truncates each string to {@code limit} characters, and the path to {@code limit / 4} elements. */
    static Violation shorten(Violation violation, int limit) {
        Violation.Builder shortened = violation.toBuilder();
        if (violation.hasMessage()) {
            shortened.setMessage(CallerText.cut(violation.getMessage(), limit));
        }
        if (violation.hasRuleId()) {
            shortened.setRuleId(CallerText.cut(violation.getRuleId(), limit));
        }
        if (violation.hasField()) {
            shortened.getFieldBuilder().clearElements();
            violation.getField().getElementsList().stream()
                    .limit(limit / 4)
                    .map(element -> element.hasStringKey()
                            ? element.toBuilder()
                                    .setStringKey(CallerText.cut(element.getStringKey(), limit))
                                    .build()
                            : element)
                    .forEach(shortened.getFieldBuilder()::addElements);
        }
        return shortened.build();
    }

    /** Returns, for example, {@code items[2].name: value is required}. */
    static String of(Violation violation) {
        StringJoiner path = new StringJoiner(".", "", violation.getForKey() ? " (key): " : ": ").setEmptyValue("");
        for (FieldPathElement element : violation.getField().getElementsList()) {
            path.add(element.getFieldName() + subscript(element));
        }
        String message = violation.getMessage();
        return path + CallerText.oneLine(message.isEmpty() ? "breaks the rule " + violation.getRuleId() : message);
    }

    private static String subscript(FieldPathElement element) {
        return switch (element.getSubscriptCase()) {
            case INDEX -> "[" + element.getIndex() + "]";
            case BOOL_KEY -> "[" + element.getBoolKey() + "]";
            case INT_KEY -> "[" + element.getIntKey() + "]";
            case UINT_KEY -> "[" + Long.toUnsignedString(element.getUintKey()) + "]";
            case STRING_KEY -> "[" + CallerText.quote(element.getStringKey(), Integer.MAX_VALUE) + "]";
            case SUBSCRIPT_NOT_SET -> "";
        };
    }
}
