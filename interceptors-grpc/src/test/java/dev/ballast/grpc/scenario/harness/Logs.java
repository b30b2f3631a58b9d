package dev.ballast.grpc.scenario.harness;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.AppenderBase;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Predicate;
import java.util.logging.LogRecord;
import java.util.logging.SimpleFormatter;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/** Captures, until it is closed, all that loggers under {@code dev.ballast} write, and grpc-java's warnings. */
public final class Logs implements AutoCloseable {
    private final Logger ballast = (Logger) LoggerFactory.getLogger("dev.ballast");
    private final Level levelBefore = ballast.getLevel();
    private final java.util.logging.Logger grpc = java.util.logging.Logger.getLogger("io.grpc");
    private final Queue<Line> lines = new ConcurrentLinkedQueue<>();
    private final Queue<String> grpcWarnings = new ConcurrentLinkedQueue<>();

    private final AppenderBase<ILoggingEvent> appender = new AppenderBase<>() {
        @Override
        protected void append(ILoggingEvent event) {
            lines.add(Line.of(event));
        }
    };

    private final java.util.logging.Handler grpcHandler = new java.util.logging.Handler() {
        @Override
        public void publish(LogRecord record) {
            if (record.getLevel().intValue() >= java.util.logging.Level.WARNING.intValue()) {
                grpcWarnings.add(new SimpleFormatter().format(record));
            }
        }

        @Override
        public void flush() {}

        @Override
        public void close() {}
    };

    public Logs() {
        appender.start();
        ballast.addAppender(appender);
        ballast.setLevel(Level.TRACE);
        ballast.setAdditive(false);
        grpc.addHandler(grpcHandler);
    }

    public List<Line> lines() {
        return List.copyOf(lines);
    }

    /** The lines at INFO and above. */
    public List<Line> aboveDebug() {
        return lines.stream()
                .filter(line -> line.level().toInt() > org.slf4j.event.Level.DEBUG.toInt())
                .toList();
    }

    /** Waits for the first line that matches. */
    public Line await(Predicate<Line> wanted) {
        Eventually.until("a log line matches", () -> lines.stream().anyMatch(wanted));
        return lines.stream().filter(wanted).findFirst().orElseThrow();
    }

    /** Waits for the first line whose {@link Line#text()} holds the part. */
    public Line await(String part) {
        return await(line -> line.text().contains(part));
    }

    /** Every line's {@link Line#text()}. */
    public String text() {
        return lines.stream().map(Line::text).collect(Collectors.joining("\n"));
    }

    public List<String> grpcWarnings() {
        return List.copyOf(grpcWarnings);
    }

    @Override
    public void close() {
        grpc.removeHandler(grpcHandler);
        ballast.detachAppender(appender);
        ballast.setLevel(levelBefore);
        ballast.setAdditive(true);
    }

    /** One logged event. {@code stack} is empty if it carries no exception. */
    public record Line(
            String logger,
            org.slf4j.event.Level level,
            String message,
            Map<String, Object> values,
            String stack,
            Map<String, String> mdc) {

        static Line of(ILoggingEvent event) {
            Map<String, Object> values = new LinkedHashMap<>();
            if (event.getKeyValuePairs() != null) {
                event.getKeyValuePairs().forEach(pair -> values.put(pair.key, pair.value));
            }
            return new Line(
                    event.getLoggerName(),
                    org.slf4j.event.Level.valueOf(event.getLevel().toString()),
                    event.getFormattedMessage(),
                    values,
                    ThrowableProxyUtil.asString(event.getThrowableProxy()),
                    event.getMDCPropertyMap());
        }

        /** Message, key-values and stack together. */
        public String text() {
            return message + " " + values + stack;
        }
    }
}
