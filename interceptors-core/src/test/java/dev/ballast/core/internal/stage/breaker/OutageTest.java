package dev.ballast.core.internal.stage.breaker;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.stage.breaker.TripRule.Action;
import dev.ballast.core.internal.stage.breaker.TripRule.Result;
import dev.ballast.core.internal.stage.breaker.TripRule.Ticket;
import dev.ballast.core.internal.time.VirtualTime;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The options are the adaptive defaults, so {@code halfOpenAfter} is 1 s. The opening failures took 100 ms. */
class OutageTest {
    private final VirtualTime time = new VirtualTime(1);
    private final BreakerSetup setup =
            new BreakerSetup("test", CircuitBreakerOptions.builder().adaptive(true)::build, false);
    private Outage outage;

    @BeforeEach
    void openAfterAnHour() {
        time.advance(ofHours(1));
        outage = open();
    }

    private Outage open() {
        return new Outage(time, setup, millis(100));
    }

    private static long millis(long millis) {
        return ofMillis(millis).toNanos();
    }

    private void pass(long millis) {
        time.advance(ofMillis(millis));
    }

    private Ticket probeAfter(long millis) {
        pass(millis);
        assertThat(outage.isProbeDue()).isTrue();
        // A lambda would be one instance for all probes.
        Ticket probe = new Ticket() {
            @Override
            public Action count(Result result, long latencyNanos) {
                return Action.IGNORE;
            }
        };
        outage.startProbe(probe);
        return probe;
    }

    @Test
    void clientsThatOpenTogetherFirstProbeBetween75And100MillisecondsLater() {
        List<Outage> clients = Stream.generate(this::open).limit(100).toList();

        pass(74);
        assertThat(clients).noneMatch(Outage::isProbeDue);
        pass(14);
        assertThat(clients).filteredOn(Outage::isProbeDue).hasSizeBetween(30, 70);
        pass(12);
        assertThat(clients).allMatch(Outage::isProbeDue);
    }

    @Test
    void threeMissedProbesLetEveryCallPassUntilThreeHaveFailed() {
        outage.failed(probeAfter(3500));
        outage.failed(probeAfter(0));
        outage.failed(probeAfter(0));

        assertThat(outage.isProbeDue()).isFalse();
    }

    @Test
    void aNeutralProbeLetsTheNextOneInUnlessAnotherIsInFlight() {
        Ticket first = probeAfter(200);
        Ticket second = probeAfter(200);

        outage.endedNeutrally(second);
        assertThat(outage.isProbeDue()).isFalse();
        outage.endedNeutrally(first);
        assertThat(outage.isProbeDue()).isTrue();
    }

    @Test
    void onlyAProbeInFlightCountsAsOld() {
        Ticket probe = probeAfter(200);

        pass(900);
        assertThat(outage.hasProbeOlderThan(millis(1000))).isFalse();
        pass(200);
        assertThat(outage.hasProbeOlderThan(millis(1000))).isTrue();
        outage.failed(probe);
        assertThat(outage.hasProbeOlderThan(millis(1000))).isFalse();
    }

    @Test
    void aProbeIsBeingServedFromTwiceTheFailuresLatencyUntilThatOfASuccess() {
        long slowestSuccess = millis(1000);
        probeAfter(200);

        pass(150);
        assertThat(outage.isProbeBeingServed(slowestSuccess)).isFalse();
        pass(100);
        assertThat(outage.isProbeBeingServed(slowestSuccess)).isTrue();
        pass(800);
        assertThat(outage.isProbeBeingServed(slowestSuccess)).isFalse();
    }
}
