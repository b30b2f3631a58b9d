package dev.ballast.core.internal.stage;

import static io.grpc.Status.Code.CANCELLED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.ChildCall;
import dev.ballast.core.internal.pipeline.LaterAttempt;
import io.grpc.Metadata;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

class ChildCallTest {
    private final TestCall root = new TestCall(attempt -> {});

    private ChildCall childOf(Call parent) {
        return new ChildCall(parent, root.outcomes::add) {};
    }

    @Test
    void aChildOfACancelledCallEndsWithoutAnAttempt() {
        root.cancel();

        childOf(root).run(root::attempt);

        assertThat(root.attempts).isEmpty();
        assertThat(root.codes()).containsExactly(CANCELLED);
    }

    @Test
    void aChildOfARetryKnowsHowManyAttemptsCameBefore() {
        assertThat(childOf(new LaterAttempt(root, 2, root.outcomes::add)).previousAttempts())
                .isEqualTo(2);
    }

    @Test
    void aRetryOfARetryCarriesOnlyItsOwnCount() {
        var count = Metadata.Key.of("grpc-previous-rpc-attempts", Metadata.ASCII_STRING_MARSHALLER);
        Call outer = new LaterAttempt(root, 2, root.outcomes::add);

        assertThat(new LaterAttempt(outer, 1, root.outcomes::add).headers().getAll(count))
                .containsExactly("1");
    }

    @Test
    void aChildPassesAnExpiryOnToTheCallThatSetTheDeadline() {
        AtomicBoolean expired = new AtomicBoolean();
        Call timed = new ChildCall(root, root.outcomes::add) {
            @Override
            public void expire() {
                expired.set(true);
            }
        };

        childOf(timed).expire();

        assertThat(expired).isTrue();
    }
}
