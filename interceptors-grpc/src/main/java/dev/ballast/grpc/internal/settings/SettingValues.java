package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.text.CallerText;
import dev.ballast.core.internal.text.Spelling;
import io.grpc.Status;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.time.temporal.ChronoUnit;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads a setting's value. Each refuses other text with an {@link IllegalArgumentException} that says what it takes. */
public final class SettingValues {
    private static final Pattern AMOUNT = Pattern.compile("(\\d{1,18}(?:\\.\\d{1,9})?)\\h*([a-z]*)");
    private static final Pattern DECIMAL = Pattern.compile("[+-]?(\\d+\\.?\\d*|\\.\\d+)([eE][+-]?\\d{1,3})?");
    private static final Map<String, ChronoUnit> UNITS = Map.of(
            "ms",
            ChronoUnit.MILLIS,
            "s",
            ChronoUnit.SECONDS,
            "m",
            ChronoUnit.MINUTES,
            "h",
            ChronoUnit.HOURS,
            "d",
            ChronoUnit.DAYS);

    private SettingValues() {}

    public static boolean flag(String text) {
        if (!text.equalsIgnoreCase("true") && !text.equalsIgnoreCase("false")) {
            throw expected("true or false", text);
        }
        return text.equalsIgnoreCase("true");
    }

    public static int whole(String text) {
        try {
            return Integer.parseInt(text);
        } catch (NumberFormatException e) {
            throw expected("a whole number of up to nine digits, without separators", text);
        }
    }

    public static double decimal(String text) {
        if (!DECIMAL.matcher(text).matches()) {
            throw expected("a number such as 0.25", text);
        }
        return Double.parseDouble(text);
    }

    public static Duration duration(String text) {
        Matcher amount = AMOUNT.matcher(text.toLowerCase(Locale.ROOT));
        if (amount.matches() && amount.group(2).isEmpty()) {
            throw new IllegalArgumentException("needs a unit, as in " + text + "ms or " + text + "s");
        }
        ChronoUnit unit = amount.matches() ? UNITS.get(amount.group(2)) : null;
        try {
            return unit == null
                    ? Duration.parse(text)
                    : Duration.ofNanos(new BigDecimal(amount.group(1))
                            .multiply(BigDecimal.valueOf(unit.getDuration().toNanos()))
                            .toBigInteger()
                            .longValueExact());
        } catch (DateTimeParseException | ArithmeticException e) {
            throw expected("a duration of up to 3650d, such as 300ms, 1.5s, 2m, 1h or PT2M", text);
        }
    }

    public static Set<Status.Code> codes(String text) {
        Set<Status.Code> codes = EnumSet.noneOf(Status.Code.class);
        for (String name : text.split("[,\\h]+", -1)) {
            if (!name.isEmpty()) {
                codes.add(code(name));
            }
        }
        return codes;
    }

    private static Status.Code code(String name) {
        Status.Code nearest = Collections.min(
                List.of(Status.Code.values()),
                Comparator.comparingInt(
                        code -> Spelling.distance(SettingKey.plain(name), SettingKey.plain(code.name()))));
        if (!SettingKey.plain(name).equals(SettingKey.plain(nearest.name()))) {
            throw expected("status codes with commas between them, such as " + nearest, name);
        }
        return nearest;
    }

    static IllegalArgumentException expected(String what, String text) {
        return new IllegalArgumentException("must be " + what + ", but was " + CallerText.quote(text, 60));
    }
}
