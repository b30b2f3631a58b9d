package dev.ballast.core.internal.stage;

import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.fail;

import dev.ballast.core.internal.pipeline.Fork;
import dev.ballast.core.internal.pipeline.Outcome;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A fork whose call is settled by a success or by NOT_FOUND. */
class ForkTest implements Fork.Observer {
    private final TestCall call = new TestCall(attempt -> {});
    private final Fork fork = new Fork(call, call::attempt, this, call.outcomes::add);
    private final List<Status.Code> observed = new ArrayList<>();

    @Override
    public boolean settles(Outcome outcome, boolean second) {
        return outcome.isOk() || outcome.code() == NOT_FOUND;
    }

    @Override
    public void ended(Outcome outcome, boolean second, boolean wins) {
        observed.add(outcome.code());
    }

    @BeforeEach
    void start() {
        fork.start();
    }

    private void assertNoSecondBranchStarts() {
        assertThat(fork.isOpen()).isFalse();
        assertThat(fork.branch(() -> fail("A second branch is starting"))).isFalse();
        assertThat(call.attempts).hasSize(1);
    }

    @Test
    void noSecondBranchStartsAfterTheFirstHasEnded() {
        call.last().fail(INTERNAL);

        assertNoSecondBranchStarts();
        assertThat(call.codes()).containsExactly(INTERNAL);
    }

    @Test
    void noSecondBranchStartsAfterACancellation() {
        call.cancel();

        assertNoSecondBranchStarts();
        assertThat(call.codes()).containsExactly(CANCELLED);
    }

    @ParameterizedTest
    @CsvSource({"OK, Another attempt has succeeded", "NOT_FOUND, Another attempt has failed for good"})
    void theLoserIsCancelledWithTheReasonAndIsNotObserved(Status.Code code, String reason) {
        assertThat(fork.branch(() -> {})).isTrue();

        call.last().end(code == OK ? Outcome.success("done") : Outcome.of(code.toStatus(), Outcome.Origin.ANSWER));

        assertThat(call.attempts.get(0).call.cancellation().status().getDescription())
                .isEqualTo(reason);
        assertThat(observed).containsExactly(code);
        assertThat(call.codes()).containsExactly(code);
    }

    @Test
    void theCallersCancellationReplacesTheFirstBranchsFailure() {
        fork.branch(() -> {});
        call.attempts.get(0).fail(INTERNAL);

        call.cancel();

        assertThat(call.codes()).containsExactly(CANCELLED);
    }
}
