package dev.ballast.benchmarks.tail;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class SlowTailTest {
    @Test
    void hedgingCutsTheSimulatedTailTenfoldWithinItsBudget() throws IOException {
        List<SlowTail.Phase> plain = SlowTail.measure(SlowTail.Client.NONE, true, 10);
        List<SlowTail.Phase> hedged = SlowTail.measure(SlowTail.Client.BALLAST, true, 10);

        for (int i = 0; i < 2; i++) {
            assertThat(hedged.get(i).tail()).isLessThan(plain.get(i).tail() / 10);
            // The budget holds up to 20 hedges from the phase before.
            assertThat(hedged.get(i).extraLoad()).isBetween(0.01, 0.052);
        }
    }
}
