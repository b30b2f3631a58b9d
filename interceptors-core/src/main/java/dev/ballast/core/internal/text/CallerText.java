package dev.ballast.core.internal.text;

import java.util.HexFormat;

/** Shortens and escapes a caller's text for a status or a log line, where it must not start a new line. */
public final class CallerText {
    private static final String CUT_MARK = "...";

    private CallerText() {}

    /** Returns at most {@code maxLength} characters, the last three being dots where the text was longer. */
    public static String cut(String text, int maxLength) {
        if (text.length() <= maxLength) {
            return text;
        }
        int end = maxLength - CUT_MARK.length();
        return text.substring(0, Character.isHighSurrogate(text.charAt(end - 1)) ? end - 1 : end) + CUT_MARK;
    }

    /** Returns the text, cut to {@code maxLength}, as a JSON string on one line. */
    public static String quote(String text, int maxLength) {
        return '"' + oneLine(cut(text, maxLength).replace("\\", "\\\\").replace("\"", "\\\"")) + '"';
    }

    /** Escapes, as JSON does, each character that could break a line, steer a terminal or reorder the text. */
    public static String oneLine(String text) {
        StringBuilder line = new StringBuilder(text.length());
        text.codePoints().forEach(codePoint -> {
            if (isPrintable(codePoint)) {
                line.appendCodePoint(codePoint);
            } else {
                for (char unit : Character.toChars(codePoint)) {
                    line.append("\\u").append(HexFormat.of().toHexDigits(unit));
                }
            }
        });
        return line.toString();
    }

    private static boolean isPrintable(int codePoint) {
        return switch (Character.getType(codePoint)) {
            case Character.CONTROL,
                    Character.FORMAT,
                    Character.SURROGATE,
                    Character.LINE_SEPARATOR,
                    Character.PARAGRAPH_SEPARATOR -> false;
            default -> true;
        };
    }
}
