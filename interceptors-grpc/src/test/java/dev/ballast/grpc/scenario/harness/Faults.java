package dev.ballast.grpc.scenario.harness;

/** Throwing from callbacks that declare nothing. */
public final class Faults {
    private Faults() {}

    /** Throws the error as it is. The result type lets this stand for any lambda's body. */
    @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals", "DoNotCallSuggester"})
    public static <T, E extends Throwable> T raise(Throwable error) throws E {
        throw (E) error;
    }
}
