package dev.ballast.core.internal.text;

import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Makes text that a caller may have written safe for a log: one line, of bounded length. */
public final class LogText {
    private static final int MAX_LENGTH = 2048;
    private static final int MAX_DEPTH = 16;

    private LogText() {}

    public static String of(@Nullable Object value) {
        return CallerText.oneLine(
                CallerText.cut(String.valueOf(value), MAX_LENGTH).replace("\n", "\\n"));
    }

    /**
     * Returns the error itself if all its messages are safe, or else a copy with the same stack and escaped messages.
     */
    public static Throwable throwable(Throwable error) {
        return isSafe(error, MAX_DEPTH) ? error : escaped(error, MAX_DEPTH);
    }

    private static boolean isSafe(Throwable error, int depth) {
        String text = error.toString();
        Throwable cause = error.getCause();
        return depth > 0
                && text.equals(of(text))
                && (cause == null || isSafe(cause, depth - 1))
                && Stream.of(error.getSuppressed()).allMatch(suppressed -> isSafe(suppressed, depth / 2));
    }

    private static Throwable escaped(Throwable error, int depth) {
        Throwable cause = error.getCause();
        Throwable copy = new Throwable(of(error), cause == null || depth == 0 ? null : escaped(cause, depth - 1));
        copy.setStackTrace(error.getStackTrace());
        if (depth > 0) {
            Stream.of(error.getSuppressed()).forEach(suppressed -> copy.addSuppressed(escaped(suppressed, depth / 2)));
        }
        return copy;
    }
}
