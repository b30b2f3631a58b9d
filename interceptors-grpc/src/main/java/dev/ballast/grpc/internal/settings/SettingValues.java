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
 * Reads a setting's value in every spelling that has one meaning. Each method refuses other text with an
 * {@link IllegalArgumentException} that says what it takes.
 */
public final class SettingValues {
    private static final String DECIMAL = "[+-]?(\\d+\\.?\\d*|\\.\\d+)([eE][+-]?\\d{1,3})?";

    /** Thousands may be set off by an underscore, an apostrophe or a space. A comma may also be a decimal mark. */
    private static final Pattern THOUSANDS = Pattern.compile("(?<=\\d)[_'\u2019\\h](?=\\d{3}(?!\\d))");

    private static final Set<String> ON = Set.of("true", "yes", "y", "on", "enabled", "1");
    private static final Set<String> OFF = Set.of("false", "no", "n", "off", "disabled", "0");

    private SettingValues() {}

    public static boolean isFlag(String text) {
        String word = text.toLowerCase(Locale.ROOT);
        return ON.contains(word) || OFF.contains(word);
    }

    public static boolean flag(String text) {
        if (!isFlag(text)) {
            throw expected("true or false", text);
        }
        return ON.contains(text.toLowerCase(Locale.ROOT));
    }

    static int whole(String text) {
        String number = THOUSANDS.matcher(text).replaceAll("");
        String what = "a whole number of up to nine digits, such as 1000 or 1_000";
        // No point, since 1.000 may mean a thousand, and YAML makes 1.0 of it.
        if (!number.matches(DECIMAL) || number.contains(".")) {
            throw expected(what, text);
        }
        try {
            return new BigDecimal(number).intValueExact();
        } catch (ArithmeticException fractionOrOverflow) {
            throw expected(what, text);
        }
    }

    static double decimal(String text) {
        String number = THOUSANDS.matcher(text.replaceFirst("\\h*%$", "")).replaceAll("");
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

    /** A list, which may stand in brackets and have its items in quotes. */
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

    private static Status.Code code(String text, String what) {
        // Go and Connect spell CANCELLED with one L.
        String name = SettingKey.plain(text).replace("canceled", "cancelled");
        for (Status.Code code : Status.Code.values()) {
            if (name.equals(SettingKey.plain(code.name())) || text.equals(Integer.toString(code.value()))) {
                return code;
            }
        }
        Status.Code nearest = Collections.min(
                List.of(Status.Code.values()),
                Comparator.comparingInt(code -> Spelling.distance(name, SettingKey.plain(code.name()))));
        boolean near = Spelling.isNear(name, SettingKey.plain(nearest.name()));
        throw expected(what + ", such as " + (near ? nearest : Status.Code.UNAVAILABLE), text);
    }

    static IllegalArgumentException expected(String what, String text) {
        return new IllegalArgumentException("must be " + what + ", but was " + CallerText.quote(text, 60));
    }
}
