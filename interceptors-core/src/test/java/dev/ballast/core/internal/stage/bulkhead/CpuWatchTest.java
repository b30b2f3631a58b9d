package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.time.VirtualTime;
import java.util.List;
import org.junit.jupiter.api.Test;

class CpuWatchTest {
    private final VirtualTime time = new VirtualTime(1);
    private final CpuWatch watch = new CpuWatch(time);
    private final PermitQueue permits = new PermitQueue(1000, 0);
    private final MethodWatch computes = method("Shop/Render", 20);
    private final MethodWatch waits = method("Shop/Get", 100);
    private long now;
    private long byProcess;
    private double byOtherPools;

    CpuWatchTest() {
        time.useProcessors(2, () -> byProcess, () -> 0);
        watch.review(List.of(computes, waits), 120, now);
    }

    private MethodWatch method(String name, int running) {
        MethodWatch method = new MethodWatch(name, null, 0);
        for (int i = 0; i < running; i++) {
            permits.tryAcquire(method.meter.holder);
        }
        return method;
    }

    /** Whether the method that computes is then marked. The arguments are shares of the processors' time. */
    private boolean read(double process, double computing, double waiting) {
        now += CpuWatch.READINGS_APART;
        byProcess += (long) (process * CpuWatch.READINGS_APART);
        computes.meter.cpuNanos.add((long) (computing * CpuWatch.READINGS_APART));
        waits.meter.cpuNanos.add((long) (waiting * CpuWatch.READINGS_APART));
        time.handlerBusyNanos().add((long) ((computing + waiting + byOtherPools) * CpuWatch.READINGS_APART));
        watch.review(List.of(computes, waits), 120, now);
        return computes.usesUpCpu;
    }

    @Test
    void handlersAreMeasuredOnlyWhileTheProcessorsAreBusy() {
        assertThat(read(0.7, 0.6, 0)).isFalse();
        assertThat(watch.isBusy()).isFalse();

        read(1, 0, 0);

        assertThat(watch.isBusy()).isTrue();
    }

    @Test
    void aBatchJobIsNotHeldAgainstTheCalls() {
        assertThat(read(1, 0.2, 0.1)).isFalse();
    }

    @Test
    void aServiceThatRunsHotIsLeftAlone() {
        assertThat(read(0.9, 0.85, 0)).isFalse();
    }

    @Test
    void poolsThatShareTheProcessorsAreEachACause() {
        byOtherPools = 0.6;

        assertThat(read(1, 0.3, 0)).isTrue();
    }

    @Test
    void aPoolThatHardlyComputesBesideThemIsNot() {
        byOtherPools = 0.85;

        assertThat(read(1, 0.02, 0)).isFalse();
    }

    @Test
    void onlyTheMethodThatComputesIsMarked() {
        assertThat(read(1, 0.7, 0.1)).isTrue();
        assertThat(waits.usesUpCpu).isFalse();
    }

    @Test
    void aReadingInWhichNoHandlerReturnsChangesNothingButManyDo() {
        read(1, 0.9, 0);

        assertThat(read(1, 0, 0)).isTrue();
        read(1, 0, 0);
        assertThat(read(1, 0, 0)).isFalse();
    }

    @Test
    void processorsWithTimeToSpareEndItAtOnce() {
        read(1, 0.9, 0);

        assertThat(read(0.7, 0.6, 0)).isFalse();
    }
}
