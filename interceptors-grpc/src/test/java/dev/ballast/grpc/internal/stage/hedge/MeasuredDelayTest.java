package dev.ballast.grpc.internal.stage.hedge;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createHedgeInterceptor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.VirtualService;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The hedge with no option set. */
class MeasuredDelayTest {
    private final VirtualService service = new VirtualService();

    @BeforeEach
    void start() {
        service.workers = 1000;
        service.start(Side.CLIENT, () -> chain(createAdaptiveInterceptors(), createHedgeInterceptor()));
    }

    @AfterEach
    void stop() {
        service.close();
    }

    /** When a call that is never answered gets its second attempt, in milliseconds. */
    private int hedgedAfter() {
        service.pass(1);
        service.attempts = 0;
        service.offer(1000, 0.001, VirtualService.HANG);
        int millis = 1;
        for (; service.attempts < 2 && millis < 1000; millis++) {
            service.pass(0.001);
        }
        return millis;
    }

    @Test
    void nothingIsHedgedBeforeTheLatencyIsKnown() {
        assertThat(hedgedAfter()).isEqualTo(1000);
    }

    @Test
    void aSteadyServiceGetsNoHedgeUntilACallIsSlowerThanTheRest() {
        service.offer(100, 2);

        assertThat(service.attempts).isEqualTo(200);
        assertThat(hedgedAfter()).isEqualTo(21);
    }

    @Test
    void theDelayFollowsTheLatencyBothWaysWithinTheBudget() {
        service.offer(100, 10);
        service.work = Duration.ofMillis(60);
        service.attempts = 0;

        service.offer(100, 10);
        assertThat(service.attempts).isBetween(1001, 1050);
        assertThat(hedgedAfter()).isEqualTo(61);

        service.work = Duration.ofMillis(10);
        service.offer(100, 6);
        assertThat(hedgedAfter()).isEqualTo(11);
    }

    @Test
    void aServiceThatHangsEarnsNoHedges() {
        service.offer(100, 10);
        service.attempts = 0;

        service.offer(500, 1, VirtualService.HANG);

        assertThat(service.attempts).isEqualTo(520);
    }
}
