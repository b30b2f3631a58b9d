package dev.ballast.grpc.internal.stage.bulkhead;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.slf4j.event.Level;

/** What an adaptive bulkhead tells the log and the listener. Two workers serve 40 calls in a second. */
class DecisionReportingTest {
    private final VirtualService service = new VirtualService();
    private final List<ChainEvent> events = new ArrayList<>();
    private final Logs logs = new Logs();

    @BeforeEach
    void start() {
        service.workers = 2;
        service.work = Duration.ofMillis(50);
        // Only the chain's timeout ends the hung calls.
        service.deadline = null;
        service.start(
                Side.SERVER,
                () -> createAdaptiveInterceptors(o -> o.onEvent(events::add)
                        .timeout(t -> t.duration(Duration.ofSeconds(2)))
                        .bulkhead(b -> b.capacity(500))));
        service.offer(20, 2);
    }

    @AfterEach
    void stop() {
        service.close();
        logs.close();
    }

    private void stallAndRecover() {
        service.offer(20, 2.5, VirtualService.HANG);
        service.offer(20, 2.5);
    }

    private List<Logs.Line> lines() {
        return logs.lines().stream()
                .filter(line -> line.logger().equals("dev.ballast.bulkhead"))
                .toList();
    }

    @Test
    void theFirstChangeOfTheLimitStartsFromTheCapacity() {
        stallAndRecover();

        assertThat(events)
                .filteredOn(ChainEvent.LimitChange.class::isInstance)
                .first()
                .hasFieldOrPropertyWithValue("from", 500);
    }

    @Test
    void aStallIsAWarningAndItsEndIsNot() {
        stallAndRecover();

        assertThat(lines()).extracting(Logs.Line::level).containsExactly(Level.WARN, Level.INFO);
    }

    @Test
    void theStartOfSheddingIsAWarningAndQueueingIsNot() {
        service.offer(60, 10);

        assertThat(logs.await("is queueing. ").level()).isEqualTo(Level.INFO);
        assertThat(logs.await("Load is shed").level()).isEqualTo(Level.WARN);
    }

    @Test
    void aMinuteLaterTheNextLineSaysHowManyWereLeftOut() {
        // Each stall makes two lines, and a minute has room for ten.
        for (int i = 0; i < 6; i++) {
            stallAndRecover();
        }
        service.pass(60);

        stallAndRecover();

        assertThat(lines())
                .extracting(Logs.Line::message)
                .filteredOn(message -> message.contains("left out"))
                .singleElement()
                .asString()
                .endsWith("(2 such lines were left out before this one.)");
    }
}
