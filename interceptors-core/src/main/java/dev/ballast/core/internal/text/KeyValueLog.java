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
     * Some backends, such as slf4j-simple, have no key-values. slf4j then prepends them to the format, where a {@code
     * {}} in a value would consume an argument. So these backends get the formatted text without arguments. The others
     * get the format, because Log4j would read escapes in formatted text.
     *
     * @param line an event of {@code logger}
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
