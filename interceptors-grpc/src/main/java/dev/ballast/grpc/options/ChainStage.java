package dev.ballast.grpc.options;

import dev.ballast.core.Side;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Describes one stage of the chain's builder. {@code O} is its options class and {@code B} their builder.
 *
 * @param name the name in code, such as {@code rateLimit}
 * @param defineKeys adds the stage's keys. It only runs if the program reads settings or updates a chain
 */
record ChainStage<O, B>(
        String name,
        Default defaultState,
        Supplier<B> newBuilder,
        Function<O, B> toBuilder,
        Function<B, O> build,
        Consumer<StageKeys<O, B>> defineKeys) {

    /** Whether a stage is on if the user has not configured it. */
    enum Default {
        ON,
        OFF,
        /** Off, and without options until the user sets a required one, such as a limit. */
        INCOMPLETE,
        /** On, but in the adaptive chain on a server only. */
        SERVER_IF_ADAPTIVE,
        /** On, but in the adaptive chain on a client only. */
        CLIENT_IF_ADAPTIVE;

        /** With a null side, true if the stage is on for either side. */
        boolean isOn(boolean adaptive, @Nullable Side side) {
            return switch (this) {
                case ON -> true;
                case OFF, INCOMPLETE -> false;
                case SERVER_IF_ADAPTIVE -> !adaptive || side != Side.CLIENT;
                case CLIENT_IF_ADAPTIVE -> !adaptive || side != Side.SERVER;
            };
        }
    }

    /** Returns the name in settings, such as {@code rate-limit}. */
    String key() {
        return name.replaceAll("[A-Z]", "-$0").toLowerCase(Locale.ROOT);
    }
}
