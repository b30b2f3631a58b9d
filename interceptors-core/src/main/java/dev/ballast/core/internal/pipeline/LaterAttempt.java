package dev.ballast.core.internal.pipeline;

import io.grpc.Metadata;

/** A retry or a hedge. A header tells the server, and a client's caller, how many attempts came before it. */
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

    /** Whether a call has the header, as it also does where the retry is that of a chain further out. */
    public static boolean isOne(Call call) {
        return call.headers().containsKey(PREVIOUS_ATTEMPTS);
    }

    /** A copy with the header; or for a first attempt, which has none, the headers themselves. */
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
