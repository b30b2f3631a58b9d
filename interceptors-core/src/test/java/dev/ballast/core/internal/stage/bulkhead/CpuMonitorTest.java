package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.time.VirtualTime;
import java.util.List;
import org.junit.jupiter.api.Test;

class CpuMonitorTest {
    private final VirtualTime time = new VirtualTime(1);
    private final CpuMonitor monitor = new CpuMonitor(time);
    private final PermitQueue permits = new PermitQueue(1000, 0);
    private final MethodState cpuBound = method("Shop/Render", 20);
    private final MethodState ioBound = method("Shop/Get", 100);
    private long now;
    private long byProcess;
    private double byOtherPools;
    private int calls = 120;

    CpuMonitorTest() {
        time.useProcessors(2, () -> byProcess, () -> 0);
        monitor.review(List.of(cpuBound, ioBound), 120, now);
    }

    private MethodState method(String name, int inFlight) {
        MethodState method = new MethodState(name, null, 0);
        for (int i = 0; i < inFlight; i++) {
            permits.tryAcquire(method.counters.permits);
        }
        return method;
    }

    /** Takes a reading, and returns whether the CPU-bound method is marked. The arguments are CPU utilizations. */
    private boolean read(double process, double computing, double waiting) {
        now += CpuMonitor.READ_INTERVAL_NANOS;
        byProcess += (long) (process * CpuMonitor.READ_INTERVAL_NANOS);
        cpuBound.counters.cpuNanos.add((long) (computing * CpuMonitor.READ_INTERVAL_NANOS));
        ioBound.counters.cpuNanos.add((long) (waiting * CpuMonitor.READ_INTERVAL_NANOS));
        time.handlerBusyNanos().add((long) ((computing + waiting + byOtherPools) * CpuMonitor.READ_INTERVAL_NANOS));
        monitor.review(List.of(cpuBound, ioBound), calls, now);
        return cpuBound.saturatesCpu;
    }

    @Test
    void handlersAreMeasuredOnlyWhileTheCpuIsBusy() {
        assertThat(read(0.7, 0.6, 0)).isFalse();
        assertThat(monitor.isBusy()).isFalse();

        read(1, 0, 0);

        assertThat(monitor.isBusy()).isTrue();
    }

    @Test
    void theCpuIsNotWatchedWhileThereAreFewCalls() {
        calls = 2;

        read(1, 0.9, 0);

        assertThat(monitor.isBusy()).isFalse();
    }

    @Test
    void aBusyCpuIsStillWatchedWhenFewCallsAreLeft() {
        read(1, 0.9, 0);
        calls = 2;

        read(0.5, 0.4, 0);

        assertThat(monitor.isBusy()).isFalse();
    }

    @Test
    void aPauseShorterThanTheReadIntervalDoesNotClearTheMark() {
        read(1, 0.9, 0);

        monitor.review(List.of(cpuBound, ioBound), calls, now + CpuMonitor.READ_INTERVAL_NANOS / 4);

        assertThat(cpuBound.saturatesCpu).isTrue();
    }

    @Test
    void eachReadingCountsOnlyTheCpuTimeSinceTheLast() {
        for (int i = 0; i < 10; i++) {
            assertThat(read(1, 0.3, 0)).isFalse();
        }

        assertThat(read(1, 0.7, 0)).isTrue();
    }

    @Test
    void aBatchJobIsNotHeldAgainstTheCalls() {
        assertThat(read(1, 0.2, 0.1)).isFalse();
    }

    @Test
    void aBusyButUnsaturatedCpuMarksNoMethod() {
        assertThat(read(0.9, 0.85, 0)).isFalse();
    }

    @Test
    void poolsThatSaturateTheCpuTogetherAreEachMarked() {
        byOtherPools = 0.6;

        assertThat(read(1, 0.3, 0)).isTrue();
    }

    @Test
    void aPoolThatUsesLittleCpuBesideABusyOneIsNotMarked() {
        byOtherPools = 0.85;

        assertThat(read(1, 0.02, 0)).isFalse();
    }

    @Test
    void onlyTheCpuBoundMethodIsMarked() {
        assertThat(read(1, 0.7, 0.1)).isTrue();
        assertThat(ioBound.saturatesCpu).isFalse();
    }

    @Test
    void aReadingInWhichNoHandlerReturnsChangesNothingButManyDo() {
        read(1, 0.9, 0);

        assertThat(read(1, 0, 0)).isTrue();
        read(1, 0, 0);
        assertThat(read(1, 0, 0)).isFalse();
    }

    @Test
    void spareCpuTimeClearsTheMarkAtOnce() {
        read(1, 0.9, 0);

        assertThat(read(0.7, 0.6, 0)).isFalse();
    }
}
