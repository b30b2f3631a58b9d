package dev.ballast.core.internal.pipeline;

import org.jspecify.annotations.Nullable;

/** What a handler asked of its response's compression, where it had no caller to tell. Null means that it did not ask. */
public record ResponseCompression(
        @Nullable String compressor, @Nullable Boolean enabled) {
    public static final ResponseCompression UNSET = new ResponseCompression(null, null);
}
