package dev.ballast.grpc.options;

import dev.ballast.core.Side;
import dev.ballast.core.internal.option.Require;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The user's configuration of one stage. The options are kept while the stage is off, so that a method pattern can turn
 * it on with those options.
 *
 * @param options null while a required option is missing, such as a fallback's handler
 * @param pendingEdits the edits made while the options were incomplete, which are replayed before the next edit
 */
record StageConfig<O, B>(
        ChainStage<O, B> stage, State state, @Nullable O options, Consumer<B> pendingEdits) {
    enum State {
        DEFAULT,
        /** On, but only because one of its options was set. */
        IMPLIED,
        ON,
        OFF
    }

    static <O, B> StageConfig<O, B> defaults(ChainStage<O, B> stage) {
        boolean complete = stage.defaultState() != ChainStage.Default.INCOMPLETE;
        O options = complete ? stage.build().apply(stage.newBuilder().get()) : null;
        return new StageConfig<>(stage, State.DEFAULT, options, builder -> {});
    }

    /** With a null side, true if the stage is on for either side. */
    boolean isOn(boolean adaptive, @Nullable Side side) {
        return state == State.DEFAULT ? stage.defaultState().isOn(adaptive, side) : state != State.OFF;
    }

    StageConfig<O, B> switched(boolean on) {
        return new StageConfig<>(stage, on ? State.ON : State.OFF, options, pendingEdits);
    }

    StageConfig<O, B> edited(Consumer<? super B> edit) {
        B builder = builder();
        Require.present(stage.name(), edit).accept(builder);
        State newState = state == State.ON ? State.ON : State.IMPLIED;
        try {
            return new StageConfig<>(stage, newState, stage.build().apply(builder), pendingEdits);
        } catch (IllegalArgumentException invalid) {
            if (options != null) {
                throw invalid;
            }
            return new StageConfig<>(stage, newState, null, pendingEdits.andThen(edit));
        }
    }

    /** If the stage is on but a required option is missing, throws the builder's exception for that option. */
    void requireComplete() {
        if (options == null && isOn(false, null)) {
            var unused = stage.build().apply(builder());
        }
    }

    private B builder() {
        if (options != null) {
            return stage.toBuilder().apply(options);
        }
        B builder = stage.newBuilder().get();
        pendingEdits.accept(builder);
        return builder;
    }
}
