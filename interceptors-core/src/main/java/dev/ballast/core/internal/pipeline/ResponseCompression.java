package dev.ballast.core.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** The compression that a detached handler asked for, to be applied to each caller's response. Null means not set. */
public record ResponseCompression(
        @Nullable String compressor, @Nullable Boolean enabled) {
    public static final ResponseCompression UNSET = new ResponseCompression(null, null);
}
