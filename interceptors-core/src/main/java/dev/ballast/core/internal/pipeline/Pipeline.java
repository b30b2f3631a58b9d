package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.time.Environment;
import java.util.Map;
import java.util.function.BooleanSupplier;

/**
 * One method's stages, ready to run, and what they need of its attempts.
 *
 * @param empty true if no policy applies, so that calls need not be wrapped at all
 * @param current false once an update has outdated it
 */
public record Pipeline(
        Downstream entry,
        boolean empty,
        Environment environment,
        Map<AttemptOption<?>, Object> needs,
        BooleanSupplier current) {
    public <T> T get(AttemptOption<T> need) {
        return need.in(needs);
    }

    public Errors errors() {
        return get(AttemptOption.ERRORS);
    }
}
