package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.ballast.core.Priority;
import dev.ballast.core.internal.time.VirtualTime;
import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class CallerUsageTest {
    private final VirtualTime time = new VirtualTime(1);
    private final CallerUsage usage = new CallerUsage(time);

    private void use(String caller, int calls, double nanos) {
        for (int i = 0; i < calls; i++) {
            usage.charge(caller).settle(nanos);
        }
    }

    private Rank rank(String caller) {
        CallerUsage.Charge charge = usage.charge(caller);
        charge.refund();
        return new Rank(Priority.NORMAL, charge.share, charge.shareOfOneCall);
    }

    @Test
    void aShareIsOfTimeAndNotOfCalls() {
        use("many", 1000, 1e6);
        use("few", 30, 100e6);

        assertThat(rank("many").share()).isCloseTo(0.25, within(0.01));
        assertThat(rank("many").isClearlyBefore(rank("few"))).isTrue();
    }

    @Test
    void callersWhoDifferByChanceAreEquals() {
        use("one", 100, 1e6);
        use("other", 110, 1e6);

        assertThat(rank("one").isClearlyBefore(rank("other"))).isFalse();
    }

    @Test
    void callsThatWereRefusedLongAfterTheyCameCostNothingAndEarnNothing() {
        use("one", 100, 1e6);
        use("other", 100, 1e6);
        var waiting = Stream.generate(() -> usage.charge("one")).limit(1000).toList();
        time.advance(Duration.ofSeconds(5));

        waiting.forEach(CallerUsage.Charge::refund);

        assertThat(rank("one").share()).isCloseTo(0.5, within(0.02));
    }

    @Test
    void aPastFloodIsForgiven() {
        use("flood", 10_000, 1e6);
        time.advance(Duration.ofMinutes(2));
        use("steady", 100, 1e6);

        assertThat(rank("flood").share()).isLessThan(0.02);
    }

    @Test
    void aMillionNamesTakeBoundedMemoryAndDoNotHideAFloodAmongThem() {
        for (int i = 0; i < 1_000_000; i++) {
            usage.charge(i % 2 == 0 ? "flood" : "caller " + i);
        }

        assertThat(usage.callers()).isEqualTo(CallerUsage.MAX_CALLERS);
        assertThat(rank("flood").share()).isCloseTo(0.5, within(0.01));
    }
}
