package dev.ballast.grpc.internal.adapter.client;

import com.google.common.collect.MapMaker;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;
import java.util.Collections;
import java.util.Set;

/**
 * Remembers the RESOURCE_EXHAUSTED statuses of this process's client-side limits, so that an outer chain does not blame
 * the backend for them. Only the status passes between separate chains. It is compared by identity.
 */
final class LocalRefusals {
    /** A stage refuses with the same few statuses over and over, so this stays small. */
    private static final Set<Status> STATUSES =
            Collections.newSetFromMap(new MapMaker().weakKeys().makeMap());

    private LocalRefusals() {}

    static void remember(Outcome outcome) {
        if (outcome.origin() == Outcome.Origin.REFUSAL
                && outcome.code() == Status.Code.RESOURCE_EXHAUSTED
                && outcome.status().getDescription() != null
                && !contains(outcome.status())) {
            STATUSES.add(outcome.status());
        }
    }

    static boolean contains(Status status) {
        return status.getCode() == Status.Code.RESOURCE_EXHAUSTED && STATUSES.contains(status);
    }
}
