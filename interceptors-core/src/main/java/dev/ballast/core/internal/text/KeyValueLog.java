package dev.ballast.core.internal.text;

import org.slf4j.Logger;
import org.slf4j.helpers.MessageFormatter;
import org.slf4j.spi.DefaultLoggingEventBuilder;
import org.slf4j.spi.LoggingEventAware;
import org.slf4j.spi.LoggingEventBuilder;

/** Writes a log line that has key-values, whose text may hold braces and backslashes. */
public final class KeyValueLog {
    private KeyValueLog() {}

    /**
     * For a backend that knows no key-values, such as slf4j-simple, slf4j puts them in front of the format, where a
     * {@code {}} in one would take an argument. Such a backend gets the finished text, which slf4j leaves alone for want of
     * arguments. The others keep the format, since Log4j reads escapes in it even without arguments.
     *
     * @param line one of {@code logger}'s
     * @param format a constant
     */
    public static void write(Logger logger, LoggingEventBuilder line, String format, Object... arguments) {
        if (line instanceof DefaultLoggingEventBuilder && !(logger instanceof LoggingEventAware)) {
            line.log(MessageFormatter.basicArrayFormat(format, arguments));
        } else {
            line.log(format, arguments);
        }
    }
}
