package dev.ballast.grpc.options;

import dev.ballast.core.Side;
import dev.ballast.core.internal.option.Require;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What the user has said of one stage. It keeps its options while it is off, so that a pattern can switch it on as it
 * was set.
 *
 * @param options null while they are incomplete, as those of a fallback without a handler are
 * @param pending the edits that have left them incomplete, to be repeated with the next
 */
record StageChoice<O, B>(
        ChainStage<O, B> stage, State state, @Nullable O options, Consumer<B> pending) {
    enum State {
        UNSAID,
        /** On, but only because one of its options was set. */
        IMPLIED,
        ON,
        OFF
    }

    static <O, B> StageChoice<O, B> unsaid(ChainStage<O, B> stage) {
        boolean complete = stage.byDefault() != ChainStage.Default.INCOMPLETE;
        O defaults = complete ? stage.build().apply(stage.fresh().get()) : null;
        return new StageChoice<>(stage, State.UNSAID, defaults, builder -> {});
    }

    /** Without a side, whether it is on for either. */
    boolean isOn(boolean adaptive, @Nullable Side side) {
        return state == State.UNSAID ? stage.byDefault().isOn(adaptive, side) : state != State.OFF;
    }

    StageChoice<O, B> switched(boolean on) {
        return new StageChoice<>(stage, on ? State.ON : State.OFF, options, pending);
    }

    StageChoice<O, B> edited(Consumer<? super B> edit) {
        B builder = builder();
        Require.present(stage.name(), edit).accept(builder);
        State on = state == State.ON ? State.ON : State.IMPLIED;
        try {
            return new StageChoice<>(stage, on, stage.build().apply(builder), pending);
        } catch (IllegalArgumentException refused) {
            if (options != null) {
                throw refused;
            }
            return new StageChoice<>(stage, on, null, pending.andThen(edit));
        }
    }

    /** Throws if the stage is on and its options are still incomplete, with what they lack. */
    void requireComplete() {
        if (options == null && isOn(false, null)) {
            var unused = stage.build().apply(builder());
        }
    }

    private B builder() {
        if (options != null) {
            return stage.toBuilder().apply(options);
        }
        B builder = stage.fresh().get();
        pending.accept(builder);
        return builder;
    }
}
