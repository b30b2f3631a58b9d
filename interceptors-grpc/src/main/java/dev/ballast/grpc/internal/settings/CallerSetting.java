package dev.ballast.grpc.internal.settings;

import dev.ballast.core.CallInfo;
import dev.ballast.grpc.internal.adapter.exchange.CallView;
import io.grpc.Metadata;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A setting that derives a caller from a call. Instances with the same meaning are equal and print the same. */
public interface CallerSetting extends Function<CallInfo, @Nullable String> {
    /** Parses {@code peer}, {@code header:NAME} or {@code none}. */
    static CallerSetting parse(String text) {
        return parse(text, "peer, none");
    }

    /** As {@link #parse(String)}, but also accepts {@code method}. */
    static CallerSetting parseRateLimitKey(String text) {
        return text.equalsIgnoreCase("method") ? Builtin.METHOD : parse(text, "method, peer, none");
    }

    private static CallerSetting parse(String text, String allowedNames) {
        String lower = text.toLowerCase(Locale.ROOT);
        Matcher header =
                Pattern.compile("header\\h*:\\h*([0-9a-z_.-]+)(?<!-bin)").matcher(lower);
        if (header.matches()) {
            return new Header(Metadata.Key.of(header.group(1), Metadata.ASCII_STRING_MARSHALLER));
        }
        return switch (lower) {
            case "peer" -> Builtin.PEER;
            case "none" -> Builtin.NONE;
            default ->
                throw SettingValues.expected(
                        allowedNames
                                + ", header:NAME with the name of a text header, or with the Spring Boot starter user",
                        text);
        };
    }

    /** The settings that take no argument. */
    enum Builtin implements CallerSetting {
        /** The full method name. */
        METHOD,
        /** The IP address from which the call came. */
        PEER,
        /** All calls belong to the same caller. */
        NONE;

        @Override
        public @Nullable String apply(CallInfo call) {
            return switch (this) {
                case METHOD -> call.method();
                case PEER -> call instanceof CallView view ? view.peer() : null;
                case NONE -> null;
            };
        }

        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    /** The last value of a request header. */
    record Header(Metadata.Key<String> key) implements CallerSetting {
        @Override
        public @Nullable String apply(CallInfo call) {
            return call.headers().get(key);
        }

        @Override
        public String toString() {
            return "header:" + key.name();
        }
    }
}
