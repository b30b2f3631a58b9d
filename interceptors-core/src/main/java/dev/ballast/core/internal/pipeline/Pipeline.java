package dev.ballast.core.internal.pipeline;

import dev.ballast.core.internal.time.Environment;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One method's stages, ready to run, and what they ask of its attempts. See {@link Plan} for each part.
 *
 * @param empty true if no policy applies, so that calls need not be wrapped at all
 */
public record Pipeline(
        Downstream entry,
        boolean empty,
        Environment environment,
        Errors errors,
        boolean interrupts,
        boolean holdsHeaders,
        Map<Class<?>, Object> attachments) {

    public <T> @Nullable T attachment(Class<T> type) {
        return type.cast(attachments.get(type));
    }
}
