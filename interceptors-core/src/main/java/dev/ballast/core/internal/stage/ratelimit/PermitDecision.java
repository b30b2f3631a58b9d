package dev.ballast.core.internal.stage.ratelimit;

/** Whether a call gets a permit from a rate limit. */
sealed interface PermitDecision {
    PermitDecision ADMITTED = new Admitted();
    PermitDecision UNKNOWN = new Unknown();

    record Admitted() implements PermitDecision {}

    record Refused(long nanosUntilNextPeriod) implements PermitDecision {}

    /** The store has to be asked; or, for a call that has waited for it, the store gave no answer. */
    record Unknown() implements PermitDecision {}
}
