package dev.ballast.grpc.options;

import dev.ballast.core.Side;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One stage of the chain's builder, whose options are an {@code O} and are set on a {@code B}.
 *
 * @param name as in code, such as {@code rateLimit}
 * @param describe lists the stage's keys. It runs only for a program that reads settings or updates a chain
 */
record ChainStage<O, B>(
        String name,
        Default byDefault,
        Supplier<B> fresh,
        Function<O, B> toBuilder,
        Function<B, O> build,
        Consumer<StageKeys<O, B>> describe) {

    /** Whether a chain has a stage of which the user has said nothing. */
    enum Default {
        ON,
        OFF,
        /** Off, and it has no options until the user gives it what it lacks, such as a limit. */
        INCOMPLETE,
        /** On, but in the adaptive chain on a server only. */
        SERVER_IF_ADAPTIVE,
        /** On, but in the adaptive chain on a client only. */
        CLIENT_IF_ADAPTIVE;

        /** Without a side, whether it is on for either. */
        boolean isOn(boolean adaptive, @Nullable Side side) {
            return switch (this) {
                case ON -> true;
                case OFF, INCOMPLETE -> false;
                case SERVER_IF_ADAPTIVE -> !adaptive || side != Side.CLIENT;
                case CLIENT_IF_ADAPTIVE -> !adaptive || side != Side.SERVER;
            };
        }
    }

    /** As in settings, such as {@code rate-limit}. */
    String key() {
        return name.replaceAll("[A-Z]", "-$0").toLowerCase(Locale.ROOT);
    }
}
