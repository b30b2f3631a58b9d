package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.time.Environment;
import java.util.Map;
import java.util.function.BooleanSupplier;

/**
 * One method's stages, ready to run, and the options that they have set for its attempts.
 *
 * @param empty true if no policy applies, so that calls need not be wrapped at all
 * @param current turns false when an update has outdated this pipeline
 */
public record Pipeline(
        Downstream entry,
        boolean empty,
        Environment environment,
        Map<AttemptOption<?>, Object> options,
        BooleanSupplier current) {
    public <T> T get(AttemptOption<T> option) {
        return option.in(options);
    }

    public Errors errors() {
        return get(AttemptOption.ERRORS);
    }
}
