package dev.ballast.core.internal.text;

import java.util.regex.Pattern;

/** Guesses from a header's lower-case name whether it holds a credential. */
public final class CredentialHeaders {
    private static final String WORDS =
            "auth(?!ority)|cookie|token|secret|passw|credential|session|signature|jwt|assertion";

    private static final Pattern POSSIBLE = Pattern.compile(WORDS + "|key(?![a-z])");
    private static final Pattern LIKELY = Pattern.compile(WORDS + "|(api|access|subscription).?key");

    private CredentialHeaders() {}

    /** Any "key" counts. This suits a log, where masking too much costs little. */
    public static boolean mayBeCredential(String name) {
        return POSSIBLE.matcher(name).find();
    }

    /** A bare "key" does not count, since routing and idempotency keys are common. */
    public static boolean isLikelyCredential(String name) {
        return LIKELY.matcher(name).find();
    }
}
