package dev.ballast.grpc.internal.json;

import com.google.gson.JsonElement;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.Durations;
import com.google.protobuf.util.Timestamps;
import java.text.ParseException;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.regex.Pattern;

/** Checks a {@code Timestamp} or a {@code Duration}. Protobuf's own parsers roll impossible dates over. */
final class TimeShape {
    private static final Pattern TIMESTAMP =
            Pattern.compile("\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(\\.\\d{1,9})?(Z|[+-]\\d\\d:\\d\\d)");
    private static final Pattern DURATION = Pattern.compile("-?\\d{1,12}(\\.\\d{1,9})?s");

    private TimeShape() {}

    static void timestamp(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        String text = ScalarShape.string(json, path);
        if (!TIMESTAMP.matcher(text).matches()) {
            throw path.refuse("expected an RFC 3339 time with its offset, such as \"2030-01-31T08:00:00Z\"");
        }
        try {
            if (!Timestamps.isValid(OffsetDateTime.parse(text).toEpochSecond(), 0)) {
                throw path.refuse("must be in the years 1 to 9999");
            }
        } catch (DateTimeParseException e) {
            throw path.refuse("no such date or time");
        }
    }

    static void duration(JsonElement json, JsonPath path) throws InvalidProtocolBufferException {
        String text = ScalarShape.string(json, path);
        if (!DURATION.matcher(text).matches()) {
            throw path.refuse("expected a duration in seconds, such as \"1.5s\"");
        }
        try {
            var unused = Durations.parse(text);
        } catch (ParseException e) {
            throw path.refuse("must be at most 10,000 years");
        }
    }
}
