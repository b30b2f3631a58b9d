package dev.ballast.grpc.internal.adapter.client;

import com.google.common.collect.MapMaker;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;
import java.util.Collections;
import java.util.Set;

/**
 * Lets a chain tell a backend's RESOURCE_EXHAUSTED from that of a client's limit which was added separately, further
 * inside. Only the status passes between the two, and one that has crossed a transport is another object.
 */
final class OwnRefusals {
    /** A stage refuses with the same few statuses over and over, so this stays small. */
    private static final Set<Status> STATUSES =
            Collections.newSetFromMap(new MapMaker().weakKeys().makeMap());

    private OwnRefusals() {}

    static void note(Outcome outcome) {
        if (outcome.origin() == Outcome.Origin.REFUSAL
                && outcome.code() == Status.Code.RESOURCE_EXHAUSTED
                && outcome.status().getDescription() != null
                && !include(outcome.status())) {
            STATUSES.add(outcome.status());
        }
    }

    static boolean include(Status status) {
        return status.getCode() == Status.Code.RESOURCE_EXHAUSTED && STATUSES.contains(status);
    }
}
