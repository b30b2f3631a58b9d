package dev.ballast.grpc.internal.settings;

import java.math.BigDecimal;
import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.time.temporal.ChronoUnit;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Parses and formats durations such as {@code 300ms}, {@code 5 seconds}, {@code 1m30s} or {@code PT2M}. */
public final class DurationText {
    private static final String NUMBER = "\\d{1,18}(?:_\\d{3}){0,5}(?:\\.\\d{1,9})?|\\.\\d{1,9}";

    /** Matches an amount and its unit, followed by the end of the text or by the separator before the next amount. */
    private static final Pattern PART =
            Pattern.compile("\\G(" + NUMBER + ")\\h*(\\p{L}+)(?:(?:,\\h|\\h+and\\h)?\\h*(?=\\d)|$)");

    private DurationText() {}

    static Duration parse(String text) {
        if (text.equals("0")) {
            return Duration.ZERO;
        }
        if (text.matches(NUMBER)) {
            throw new IllegalArgumentException("needs a unit, as in " + text + "ms or " + text + "s");
        }
        try {
            Duration sum = sumOfParts(text.toLowerCase(Locale.ROOT));
            return sum != null ? sum : Duration.parse(text);
        } catch (DateTimeParseException | ArithmeticException e) {
            throw SettingValues.expected("a duration of up to 3650d, such as 300ms, 1.5s, 1m30s, 1h or PT2M", text);
        }
    }

    /** Returns null unless the whole text consists of amounts, each with a smaller unit than the one before. */
    private static @Nullable Duration sumOfParts(String text) {
        Duration sum = Duration.ZERO;
        ChronoUnit previous = ChronoUnit.FOREVER;
        for (Matcher part = PART.matcher(text); part.find(); ) {
            ChronoUnit unit = unit(part.group(2));
            if (unit == null || unit.compareTo(previous) >= 0) {
                return null;
            }
            sum = sum.plusNanos(new BigDecimal(part.group(1).replace("_", ""))
                    .multiply(BigDecimal.valueOf(unit.getDuration().toNanos()))
                    .toBigInteger()
                    .longValueExact());
            if (part.end() == text.length()) {
                return sum;
            }
            previous = unit;
        }
        return null;
    }

    private static @Nullable ChronoUnit unit(String name) {
        return switch (name) {
            case "ns", "nanos", "nanosecond", "nanoseconds" -> ChronoUnit.NANOS;
            case "us", "\u00b5s", "\u03bcs", "micros", "microsecond", "microseconds" -> ChronoUnit.MICROS;
            case "ms", "msec", "msecs", "milli", "millis", "millisecond", "milliseconds" -> ChronoUnit.MILLIS;
            case "s", "sec", "secs", "second", "seconds" -> ChronoUnit.SECONDS;
            case "m", "min", "mins", "minute", "minutes" -> ChronoUnit.MINUTES;
            case "h", "hr", "hrs", "hour", "hours" -> ChronoUnit.HOURS;
            case "d", "day", "days" -> ChronoUnit.DAYS;
            case "w", "week", "weeks" -> ChronoUnit.WEEKS;
            default -> null;
        };
    }

    /** Formats a whole number of seconds as seconds, and any other duration as milliseconds. */
    public static String format(Duration duration) {
        return duration.getNano() == 0
                ? duration.getSeconds() + "s"
                : BigDecimal.valueOf(duration.toNanos(), 6).stripTrailingZeros().toPlainString() + "ms";
    }
}
