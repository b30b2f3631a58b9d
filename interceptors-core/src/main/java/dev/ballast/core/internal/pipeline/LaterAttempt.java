package dev.ballast.core.internal.pipeline;

import io.grpc.Metadata;

/** A retry or a hedge. Its {@code grpc-previous-rpc-attempts} header says how many attempts came before it. */
public class LaterAttempt extends ChildCall {
    private static final Metadata.Key<String> PREVIOUS_ATTEMPTS =
            Metadata.Key.of("grpc-previous-rpc-attempts", Metadata.ASCII_STRING_MARSHALLER);

    private final int previousAttempts;
    private final Metadata headers;

    public LaterAttempt(Call parent, int previousAttempts, Reply reply) {
        super(parent, reply);
        this.previousAttempts = previousAttempts;
        this.headers = marked(parent.headers(), previousAttempts);
    }

    /** True if the call has the header, also where a chain further out has added it. */
    public static boolean isMarked(Call call) {
        return call.headers().containsKey(PREVIOUS_ATTEMPTS);
    }

    /** Returns a copy of the headers with the count, or the headers themselves if the count is zero. */
    public static Metadata marked(Metadata headers, int previousAttempts) {
        if (previousAttempts == 0) {
            return headers;
        }
        Metadata copy = Outcome.copyOf(headers);
        copy.discardAll(PREVIOUS_ATTEMPTS);
        copy.put(PREVIOUS_ATTEMPTS, Integer.toString(previousAttempts));
        return copy;
    }

    @Override
    public final Metadata headers() {
        return headers;
    }

    @Override
    public final int previousAttempts() {
        return previousAttempts;
    }
}
