package dev.ballast.grpc.internal.settings;

import dev.ballast.core.internal.text.CallerText;
import dev.ballast.core.internal.text.Spelling;
import io.grpc.Status;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.slf4j.event.Level;

/**
 * Parses the values of settings, in any unambiguous spelling. For other text, each parser throws an
 * {@link IllegalArgumentException} that says what is allowed.
 */
public final class SettingValues {
    private static final String DECIMAL = "[+-]?(\\d+\\.?\\d*|\\.\\d+)([eE][+-]?\\d{1,3})?";

    /** An underscore, apostrophe or space. A comma is not accepted, because it could be a decimal mark. */
    private static final Pattern THOUSANDS_SEPARATOR = Pattern.compile("(?<=\\d)[_'\u2019\\h](?=\\d{3}(?!\\d))");

    private static final Set<String> TRUE_SPELLINGS = Set.of("true", "yes", "y", "on", "enabled", "1");
    private static final Set<String> FALSE_SPELLINGS = Set.of("false", "no", "n", "off", "disabled", "0");

    private SettingValues() {}

    public static boolean isFlag(String text) {
        String lower = text.toLowerCase(Locale.ROOT);
        return TRUE_SPELLINGS.contains(lower) || FALSE_SPELLINGS.contains(lower);
    }

    public static boolean flag(String text) {
        if (!isFlag(text)) {
            throw expected("true or false", text);
        }
        return TRUE_SPELLINGS.contains(text.toLowerCase(Locale.ROOT));
    }

    static int integer(String text) {
        String number = THOUSANDS_SEPARATOR.matcher(text).replaceAll("");
        String allowed = "a whole number of up to nine digits, such as 1000 or 1_000";
        // Reject a decimal point: 1.000 may mean a thousand, and YAML turns it into 1.0.
        if (!number.matches(DECIMAL) || number.contains(".")) {
            throw expected(allowed, text);
        }
        try {
            return new BigDecimal(number).intValueExact();
        } catch (ArithmeticException fractionOrOverflow) {
            throw expected(allowed, text);
        }
    }

    static double decimal(String text) {
        String number =
                THOUSANDS_SEPARATOR.matcher(text.replaceFirst("\\h*%$", "")).replaceAll("");
        if (!number.matches(DECIMAL)) {
            throw expected("a number such as 0.25 or 25%", text);
        }
        return new BigDecimal(number).movePointLeft(text.endsWith("%") ? 2 : 0).doubleValue();
    }

    static Instant instant(String text) {
        try {
            String iso = text.replaceFirst("\\h+", "T").replaceFirst("([+-]\\d\\d)(\\d\\d)$", "$1:$2");
            return OffsetDateTime.parse(iso).toInstant();
        } catch (DateTimeParseException e) {
            throw expected("a time with its offset from UTC, such as 2030-01-31T18:00:00Z", text);
        }
    }

    static Level level(String text) {
        String name = text.equalsIgnoreCase("warning") ? "WARN" : text;
        return Stream.of(Level.values())
                .filter(level -> level.name().equalsIgnoreCase(name))
                .findFirst()
                .orElseThrow(() -> expected("TRACE, DEBUG, INFO, WARN or ERROR", text));
    }

    /** Splits a list. The list may be in brackets, and its items may be in quotes. */
    static List<String> items(String text) {
        return Stream.of(text.replaceFirst("^\\[(.*)]$", "$1").split("[,;|\\h]+"))
                .filter(item -> !item.isEmpty())
                .map(SettingText::unquoted)
                .toList();
    }

    static Set<Status.Code> codes(String text) {
        Set<Status.Code> codes = EnumSet.noneOf(Status.Code.class);
        items(text).forEach(name -> codes.add(code(name, "status codes with commas between them")));
        return codes;
    }

    static Status.Code code(String text) {
        return code(text, "a status code");
    }

    private static Status.Code code(String text, String allowed) {
        // Go and Connect spell CANCELLED with one L.
        String name = SettingKey.normalize(text).replace("canceled", "cancelled");
        for (Status.Code code : Status.Code.values()) {
            if (name.equals(SettingKey.normalize(code.name())) || text.equals(Integer.toString(code.value()))) {
                return code;
            }
        }
        Status.Code nearest = Collections.min(
                List.of(Status.Code.values()),
                Comparator.comparingInt(code -> Spelling.distance(name, SettingKey.normalize(code.name()))));
        boolean near = Spelling.isNear(name, SettingKey.normalize(nearest.name()));
        throw expected(allowed + ", such as " + (near ? nearest : Status.Code.UNAVAILABLE), text);
    }

    static IllegalArgumentException expected(String allowed, String text) {
        return new IllegalArgumentException("must be " + allowed + ", but was " + CallerText.quote(text, 60));
    }
}
