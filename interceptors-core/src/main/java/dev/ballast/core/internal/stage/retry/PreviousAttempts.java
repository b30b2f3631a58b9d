package dev.ballast.core.internal.stage.retry;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Metadata;

/** The header in which an attempt says how many came before it. */
public final class PreviousAttempts {
    private static final Metadata.Key<String> KEY =
            Metadata.Key.of("grpc-previous-rpc-attempts", Metadata.ASCII_STRING_MARSHALLER);

    private PreviousAttempts() {}

    public static boolean exist(Call call) {
        return call.headers().containsKey(KEY);
    }

    /** A copy of the call's headers with that count. */
    public static Metadata headers(Call call, int attempts) {
        Metadata headers = Outcome.copyOf(call.headers());
        headers.discardAll(KEY);
        headers.put(KEY, Integer.toString(attempts));
        return headers;
    }
}
