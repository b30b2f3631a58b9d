package dev.ballast.grpc.internal.settings;

import dev.ballast.core.CallInfo;
import io.grpc.Status;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.event.Level;

/** The type of a setting's value: its name in Java source, and its parser. */
public record ValueType<V>(String javaType, Function<String, V> parser) {
    public static final ValueType<Boolean> FLAG = new ValueType<>("Boolean", SettingValues::flag);
    public static final ValueType<Integer> INTEGER = new ValueType<>("Integer", SettingValues::integer);
    public static final ValueType<Double> DECIMAL = new ValueType<>("Double", SettingValues::decimal);
    public static final ValueType<Duration> DURATION = new ValueType<>("java.time.Duration", DurationText::parse);
    public static final ValueType<Instant> INSTANT = new ValueType<>("java.time.Instant", SettingValues::instant);
    public static final ValueType<Level> LEVEL = new ValueType<>("org.slf4j.event.Level", SettingValues::level);
    public static final ValueType<Status.Code> CODE = new ValueType<>("io.grpc.Status.Code", SettingValues::code);
    public static final ValueType<Set<Status.Code>> CODES =
            new ValueType<>("java.util.List<io.grpc.Status.Code>", SettingValues::codes);
    public static final ValueType<List<String>> STRINGS =
            new ValueType<>("java.util.List<String>", SettingValues::items);
    public static final ValueType<Function<CallInfo, @Nullable String>> CALLER =
            new ValueType<>("String", CallerSetting::parse);
    public static final ValueType<Function<CallInfo, @Nullable String>> RATE_LIMIT_KEY =
            new ValueType<>("String", CallerSetting::parseRateLimitKey);
}
