package dev.ballast.core.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** The compression that a handler set during a cache's shared call, applied later for each caller. Null if not set. */
public record ResponseCompression(
        @Nullable String compressor, @Nullable Boolean enabled) {
    public static final ResponseCompression UNSET = new ResponseCompression(null, null);
}
