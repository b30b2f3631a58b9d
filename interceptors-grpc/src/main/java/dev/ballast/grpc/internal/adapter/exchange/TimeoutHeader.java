package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.Metadata;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Parses the {@code grpc-timeout} header. */
public final class TimeoutHeader {
    private static final Metadata.Key<String> KEY = Metadata.Key.of("grpc-timeout", Metadata.ASCII_STRING_MARSHALLER);
    private static final String UNIT_LETTERS = "numSMH";
    private static final List<TimeUnit> UNITS = List.of(TimeUnit.values());
    private static final int MAX_DIGITS = 8;

    private TimeoutHeader() {}

    /** Zero if it is absent or malformed. */
    public static long nanos(Metadata headers) {
        String value = headers.get(KEY);
        if (value == null || value.length() < 2 || value.length() > MAX_DIGITS + 1) {
            return 0;
        }
        int digits = value.length() - 1;
        long amount = 0;
        for (int i = 0; i < digits; i++) {
            char digit = value.charAt(i);
            if (digit < '0' || digit > '9') {
                return 0;
            }
            amount = 10 * amount + digit - '0';
        }
        int unit = UNIT_LETTERS.indexOf(value.charAt(digits));
        return unit < 0 ? 0 : UNITS.get(unit).toNanos(amount);
    }
}
