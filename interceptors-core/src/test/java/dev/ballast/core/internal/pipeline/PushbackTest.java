package dev.ballast.core.internal.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Metadata;
import io.grpc.Status;
import org.junit.jupiter.api.Test;

class PushbackTest {
    private final Metadata trailers = new Metadata();
    private final Outcome failure = Outcome.of(Status.UNAVAILABLE, Outcome.Origin.ANSWER, trailers);

    @Test
    void aStopReplacesAnEarlierPushback() {
        trailers.put(Pushback.KEY, "250");

        assertThat(Pushback.stop(failure).trailers().getAll(Pushback.KEY)).containsExactly("-1");
    }

    @Test
    void onlyAStopAtOneReplicaAllowsAnother() {
        assertThat(Pushback.allowsAnotherReplica(Pushback.stopAtThisReplica(failure)))
                .isTrue();
        assertThat(Pushback.allowsAnotherReplica(Pushback.stop(failure))).isFalse();
    }
}
