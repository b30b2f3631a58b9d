package dev.ballast.grpc.internal.stage.bulkhead;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getUnaryMethod;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CallInfo;
import dev.ballast.core.ChainEvent;
import dev.ballast.core.Priority;
import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import io.grpc.Status;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Four workers take 20 ms for a call, so they can serve 200 in a second. */
class AdaptiveBulkheadTest {
    private static final String[] FLOOD_AND_QUIET = Stream.concat(
                    Stream.of("quiet"), Collections.nCopies(9, "flood").stream())
            .toArray(String[]::new);

    private final VirtualService service = new VirtualService();
    private final MeterRegistry meters = new SimpleMeterRegistry();
    private final List<ChainEvent> events = new ArrayList<>();

    @AfterEach
    void stop() {
        service.close();
    }

    private void start(Consumer<BulkheadOptions.Builder> options) {
        service.start(
                Side.SERVER,
                () -> createAdaptiveInterceptors(
                        o -> o.metrics(meters).onEvent(events::add).bulkhead(options)));
    }

    private int limit() {
        return (int)
                meters.get("ballast.bulkhead.limit").tag("pool", "*").gauge().value();
    }

    private static Priority byText(CallInfo call) {
        return Priority.valueOf(((Request) call.request()).getText());
    }

    @Test
    void inOverloadTheWorkersStayBusyAndTheRestAreRefusedAtOnceAndToldNotToRetry() {
        start(b -> {});
        service.offer(500, 10);

        VirtualService.Results settled = service.offer(500, 2);

        assertThat(settled.ok())
                .hasSizeBetween(360, 400)
                .allMatch(result -> result.latency().toMillis() <= 80);
        assertThat(settled.failed()).isNotEmpty().allSatisfy(result -> {
            assertThat(result.status().getCode()).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
            assertThat(result.status().getDescription()).isEqualTo("Bulkhead capacity exceeded (overloaded)");
            assertThat(result.trailers().get(Wire.PUSHBACK)).isEqualTo("-1");
        });
        assertThat(settled.failed())
                .filteredOn(result -> result.latency().isZero())
                .hasSizeGreaterThan(300);
        assertThat(limit()).isBetween(2, 10);
        assertThat(events)
                .filteredOn(ChainEvent.LimitChange.class::isInstance)
                .last()
                .hasFieldOrPropertyWithValue("to", limit())
                .hasFieldOrPropertyWithValue("pool", "*");
    }

    @Test
    void afterAnOverloadABurstFindsNoLimitInItsWay() {
        start(b -> {});
        service.offer(500, 10);
        service.offer(20, 11);
        service.workers = 1000;

        VirtualService.Results burst = service.burst(getReadMethod(), 300);
        service.pass(0.021);

        assertThat(burst.ok()).hasSize(300);
    }

    @Test
    void aHealthyServiceWithManySlowCallsDelaysNoneFromItsStart() {
        service.workers = 5000;
        service.work = Duration.ofSeconds(5);
        service.deadline = Duration.ofSeconds(6);
        start(b -> {});

        VirtualService.Results results = service.offer(150, 8);
        service.pass(5);

        assertThat(results.ok())
                .hasSize(1200)
                .allMatch(result -> result.latency().equals(service.work));
    }

    @Test
    void aBurstThatCanFinishInTimeDoes() {
        start(b -> b.capacity(4));
        service.offer(20, 1);

        VirtualService.Results burst = service.burst(getReadMethod(), 380);
        service.pass(2);

        assertThat(burst.ok()).hasSize(380);
        assertThat(service.mostAtOnce).isEqualTo(4);
    }

    @Test
    void aWaiterThatCannotMeetItsDeadlineIsNotStarted() {
        start(b -> b.capacity(1));
        service.offer(20, 1);
        service.deadline = Duration.ofMillis(55);
        service.attempts = 0;

        VirtualService.Results burst = service.burst(getReadMethod(), 3);
        service.pass(1);

        assertThat(service.attempts).isEqualTo(2);
        assertThat(burst.failed())
                .extracting(result -> result.status().getDescription())
                .containsExactly("Bulkhead capacity exceeded (too little time is left)");
    }

    @Test
    void theLimitKeepsToItsLowerBound() {
        start(b -> b.minCapacity(30));

        service.offer(500, 10);

        assertThat(events)
                .filteredOn(ChainEvent.LimitChange.class::isInstance)
                .extracting("to")
                .contains(30)
                .allMatch(to -> (int) to >= 30);
    }

    @Test
    void callsStopPilingUpWhereNoneEnds() {
        start(b -> {});
        service.offer(100, 3);
        service.workers = 0;

        // A method that has never answered must not let the waiters of the hung one through.
        service.every(Duration.ofMillis(100), 200, getUnaryMethod(), VirtualService.HANG);
        service.offer(100, 20);

        assertThat(service.mostAtOnce).isBetween(100, 300);
    }

    @Test
    void theLowestPriorityIsShedFirst() {
        start(b -> b.priority(AdaptiveBulkheadTest::byText));
        String[] mix = {
            "CRITICAL", "SHEDDABLE", "SHEDDABLE", "NORMAL", "SHEDDABLE", "SHEDDABLE", "SHEDDABLE", "SHEDDABLE"
        };
        service.offer(400, 10, mix);

        VirtualService.Results settled = service.offer(400, 2, mix);

        assertThat(settled.failed())
                .hasSizeGreaterThan(300)
                .allMatch(result -> result.text().equals("SHEDDABLE"));
    }

    @Test
    void aPriorityFunctionThatThrowsCostsNoCall() {
        start(b -> b.capacity(1).priority(AdaptiveBulkheadTest::byText));

        try (Logs logs = new Logs()) {
            VirtualService.Results burst = service.burst(getReadMethod(), 2);
            service.pass(1);

            assertThat(burst.ok()).hasSize(2);
            logs.await("The priority function threw");
        }
    }

    @Test
    void aFixedBulkheadHeedsPriorityToo() {
        start(b -> b.adaptive(false).capacity(1).queueSize(2).priority(AdaptiveBulkheadTest::byText));

        VirtualService.Results results = service.offer(1000, 0.004, "NORMAL", "SHEDDABLE", "NORMAL", "CRITICAL");
        service.pass(1);

        assertThat(results.failed()).extracting(VirtualService.Result::text).containsExactly("SHEDDABLE");
        assertThat(results.ok())
                .extracting(VirtualService.Result::text)
                .containsExactly("NORMAL", "CRITICAL", "NORMAL");
    }

    @Test
    void aBacklogInTheServersExecutorIsShedButForItsCriticalCalls() {
        service.onOneThread();
        start(b -> b.priority(AdaptiveBulkheadTest::byText));
        String[] mix = Stream.concat(Stream.of("CRITICAL"), Collections.nCopies(14, "NORMAL").stream())
                .toArray(String[]::new);
        service.offer(150, 10, mix);

        VirtualService.Results settled = service.offer(150, 2, mix);
        service.pass(3);

        assertThat(settled.ok())
                .hasSizeGreaterThan(90)
                .allMatch(result -> result.latency().toMillis() <= 100);
        assertThat(settled.failed())
                .isNotEmpty()
                .allMatch(result -> result.text().equals("NORMAL"));
    }

    @Test
    void callersWhoWaitForTheirAnswersAreNeverRefused() {
        start(b -> {});
        VirtualService.Results results = service.join(300, Duration.ofMillis(50));

        service.pass(25);

        assertThat(results.all)
                .hasSizeGreaterThan(4500)
                .allMatch(result -> result.status().isOk());
    }

    @Test
    void aBatchThatCanBeServedInTimeIs() {
        service.deadline = Duration.ofSeconds(20);
        start(b -> {});
        service.offer(50, 3);

        VirtualService.Results batch = service.offer(400, 7);
        service.pass(8);

        assertThat(batch.ok()).hasSize(2800);
        // The workers serve 1,200 calls in three tenths of the deadline.
        assertThat(service.mostAtOnce).isBetween(500, 1200);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void whoPrefersQuickRefusalsGetsNoLongQueueInTheBackendEither(boolean byTime) {
        service.deadline = Duration.ofSeconds(20);
        start(byTime ? b -> b.maxWait(Duration.ofMillis(200)) : b -> b.queueSize(40));
        service.offer(50, 3);

        VirtualService.Results batch = service.offer(400, 7);

        assertThat(batch.ok())
                .hasSizeGreaterThan(1300)
                .allMatch(result -> result.latency().toMillis() < 600);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void theBackendsQueueStaysShortEnoughForTheCallsWithTheLeastTime(boolean sameMethod) {
        start(b -> b.priority(AdaptiveBulkheadTest::byText));
        service.deadline = Duration.ofSeconds(20);
        service.offer(50, 3, "NORMAL");
        service.every(Duration.ofNanos(2_500_000), 2800, getReadMethod(), "NORMAL");
        List<VirtualService.Results> urgent = new ArrayList<>();

        for (int i = 0; i < 35; i++) {
            service.deadline = Duration.ofSeconds(1);
            urgent.add(service.once(sameMethod ? getReadMethod() : getUnaryMethod(), "CRITICAL"));
            service.deadline = Duration.ofSeconds(20);
            service.pass(0.2);
        }
        service.pass(1);

        assertThat(urgent).allSatisfy(results -> assertThat(results.ok()).hasSize(1));
    }

    @Test
    void aCallThatWaitsForTheExecutorAndThenForAPermitIsRankedOnce() {
        AtomicInteger ranked = new AtomicInteger();
        service.onOneThread();
        start(b -> b.capacity(1).priority(call -> {
            ranked.incrementAndGet();
            return Priority.NORMAL;
        }));
        service.once(getReadMethod(), VirtualService.HANG);
        service.pass(0.01);

        service.once(getReadMethod(), "");
        service.time.advance(Duration.ofMillis(200));
        service.pass(0.1);

        assertThat(meters.get("ballast.bulkhead.queued").gauge().value()).isOne();
        assertThat(ranked).hasValue(1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aQuietCallerKeepsItsCallsWhileAnotherFloods(boolean adaptive) {
        service.start(
                Side.SERVER,
                () -> createAdaptiveInterceptors(o ->
                        o.settings(Map.of("bulkhead.caller", "header:X-Note")).bulkhead(b -> b.adaptive(adaptive))));
        service.offer(50, 3, "quiet");

        VirtualService.Results results = service.offer(500, 12, FLOOD_AND_QUIET);
        service.pass(3);

        assertThat(results.ok())
                .filteredOn(result -> result.text().equals("quiet"))
                .hasSizeGreaterThanOrEqualTo(594);
        assertThat(results.ok()).hasSizeGreaterThan(2200);
    }

    @Test
    void priorityComesBeforeFairness() {
        start(b -> b.caller(call -> ((Request) call.request()).getText())
                .priority(call ->
                        ((Request) call.request()).getText().equals("flood") ? Priority.CRITICAL : Priority.NORMAL));
        service.offer(500, 10, FLOOD_AND_QUIET);

        assertThat(service.offer(500, 2, FLOOD_AND_QUIET).ok())
                .hasSizeGreaterThan(350)
                .allMatch(result -> result.text().equals("flood"));
    }

    @Test
    void aHealthyCallIsNotAskedForItsCallerAndOneWhoseFunctionThrowsIsServed() {
        start(b -> b.capacity(4).caller(call -> {
            throw new IllegalStateException();
        }));

        try (Logs logs = new Logs()) {
            service.offer(100, 1);
            assertThat(logs.text()).doesNotContain("The caller function threw");

            VirtualService.Results burst = service.burst(getReadMethod(), 5);
            service.pass(1);

            assertThat(burst.ok()).hasSize(5);
            logs.await("The caller function threw");
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void maxWaitRefusesAWaiterOnTimeAndLeavesNoTimer(boolean adaptive) {
        start(b -> b.adaptive(adaptive).capacity(1).maxWait(Duration.ofMillis(50)));

        VirtualService.Results burst = service.burst(getReadMethod(), 5);
        service.pass(0.2);

        assertThat(burst.ok()).hasSize(3);
        assertThat(burst.failed()).hasSize(2).allSatisfy(result -> {
            assertThat(result.status().getDescription())
                    .isEqualTo("Bulkhead capacity exceeded (no permit within 50ms)");
            assertThat(result.latency()).hasMillis(50);
        });
        assertThat(service.time.pending()).allMatch(left -> left.toMillis() > 100);
    }

    @Test
    void eachChangeOfModeAndEachCutIsExplained() {
        start(b -> {});

        try (Logs logs = new Logs()) {
            service.offer(100, 3);
            service.offer(500, 10);
            service.offer(100, 20);

            logs.await("Bulkhead * is shedding. Load is shed, since the overload lasts: ");
        }

        List<ChainEvent.BulkheadDecision> decisions = events.stream()
                .filter(ChainEvent.BulkheadDecision.class::isInstance)
                .map(ChainEvent.BulkheadDecision.class::cast)
                .toList();
        assertThat(decisions).allMatch(decision -> decision.reason().matches(".*, since .*\\d.*"));
        assertThat(decisions)
                .filteredOn(decision -> !decision.reason().startsWith("The limit falls"))
                .extracting(ChainEvent.BulkheadDecision::mode)
                .containsExactly("queueing", "shedding", "queueing", "open");
        assertThat(events)
                .filteredOn(event -> event instanceof ChainEvent.LimitChange change && change.to() < change.from())
                .hasSizeGreaterThan(2)
                .allMatch(cut -> decisions.stream()
                        .anyMatch(decision -> decision.limit() == ((ChainEvent.LimitChange) cut).to()));
    }

    @Test
    void aBackendThatKeepsStallingFillsNoLog() {
        start(b -> {});
        service.offer(100, 3);

        try (Logs logs = new Logs()) {
            for (int i = 0; i < 15; i++) {
                service.offer(100, 2.5, VirtualService.HANG);
                service.offer(100, 0.5);
            }

            assertThat(events)
                    .filteredOn(ChainEvent.BulkheadDecision.class::isInstance)
                    .hasSizeGreaterThan(20);
            assertThat(logs.lines())
                    .filteredOn(line -> line.text().contains("Bulkhead * is"))
                    .hasSizeBetween(10, 20);
        }
    }

    @Test
    void anImpatientCallerDoesNotMakeASteadyQueueLookLikeABacklog() {
        service.start(
                Side.SERVER,
                () -> createAdaptiveInterceptors(o -> o.bulkhead(b -> b.capacity(4))
                        .forMethods(
                                getUnaryMethod().getFullMethodName(),
                                m -> m.timeout(t -> t.duration(Duration.ofMillis(30))))));
        VirtualService.Results patient = service.join(50, Duration.ZERO);
        service.every(Duration.ofMillis(20), 250, getUnaryMethod(), "");

        service.pass(5);

        // The workers serve 1,000 calls, of which the other method may have 250.
        assertThat(patient.all)
                .hasSizeGreaterThan(700)
                .allMatch(result -> result.status().isOk());
    }

    @Test
    void aLimitedMethodThatNobodyCallsAnyMoreIsNotTakenForStalled() {
        start(b -> {});
        service.offer(500, 3);
        service.pass(2);
        assertThat(modes()).last().isNotEqualTo("stalled");
        service.every(Duration.ofMillis(20), 100, getUnaryMethod(), "");

        service.pass(2);

        assertThat(modes())
                .contains("queueing")
                .doesNotContain("stalled")
                .last()
                .isEqualTo("open");
    }

    @Test
    void aFloodOfInvalidRequestsDoesNotHideAnOverload() {
        start(b -> {});
        service.offer(100, 3);
        service.every(Duration.ofMillis(1).dividedBy(2), 20_000, getReadMethod(), VirtualService.INVALID);
        service.offer(400, 8);

        VirtualService.Results settled = service.offer(400, 2);
        service.pass(2);

        assertThat(settled.ok()).hasSizeGreaterThan(360);
    }

    @Test
    void aFewCallsWithAFarDeadlineDoNotPutOffTheShedding() {
        service.start(
                Side.SERVER,
                () -> createAdaptiveInterceptors(o -> o.onEvent(events::add).timeout(false)));

        for (int second = 0; second < 10; second++) {
            service.deadline = Duration.ofSeconds(2);
            service.offer(500, 0.9);
            service.deadline = Duration.ofDays(365);
            service.offer(500, 0.1);
        }

        assertThat(modes()).contains("shedding");
    }

    @Test
    void callsThatCouldNeverBeInTimeDoNotShortenTheOthersBudget() {
        start(b -> {});
        service.offer(100, 3);
        List<VirtualService.Results> patient = new ArrayList<>();

        for (int i = 0; i < 2000; i++) {
            service.deadline = Duration.ofMillis(5);
            service.burst(getReadMethod(), 3);
            service.deadline = Duration.ofSeconds(2);
            patient.add(service.burst(getReadMethod(), 1));
            service.pass(0.01);
        }
        service.pass(2);

        assertThat(patient.subList(1000, 2000)).allMatch(call -> call.ok().size() == 1);
    }

    private List<String> modes() {
        return events.stream()
                .filter(ChainEvent.BulkheadDecision.class::isInstance)
                .map(event -> ((ChainEvent.BulkheadDecision) event).mode())
                .toList();
    }

    @Test
    void withoutAQueueTheLimitStaysForAsLongAsTheOverload() {
        start(b -> b.queueSize(0));

        service.offer(500, 25);

        assertThat(modes()).isNotEmpty().doesNotContain("open");
    }

    @Test
    void refusalsThatAreHeldBackKeepToMaxWait() {
        start(b -> b.maxWait(Duration.ofMillis(900)).queueSize(5000));
        service.deadline = Duration.ofMillis(2500);
        service.work = Duration.ofMillis(40);
        service.offer(300, 1);
        service.deadline = Duration.ofMillis(1200);
        service.offer(300, 12);
        assertThat(modes()).last().isEqualTo("shedding");
        service.deadline = Duration.ofSeconds(4);

        VirtualService.Results faster = service.offer(900, 2);
        service.pass(2);

        assertThat(faster.failed())
                .isNotEmpty()
                .allMatch(result -> result.latency().toMillis() <= 900);
    }

    @Test
    void refusalsThatAreHeldBackKeepToTheQueuesSize() {
        start(b -> b.queueSize(500));
        service.offer(500, 12);
        assertThat(modes()).last().isEqualTo("shedding");

        VirtualService.Results faster = service.offer(2000, 1);

        assertThat(2000 - faster.all.size()).isBetween(100, 520);
    }

    @Test
    void oneCallersRequestsThatTimeOutLowerNoLimit() {
        service.start(
                Side.SERVER,
                () -> createAdaptiveInterceptors(
                        o -> o.metrics(meters).timeout(t -> t.duration(Duration.ofSeconds(1)))));
        service.offer(10, 1);
        service.every(Duration.ofMillis(2), 30, getReadMethod(), VirtualService.HANG);

        assertThat(service.offer(10, 1.5).failed()).isEmpty();
        assertThat(limit()).isEqualTo(1_000_000_000);
    }

    @Test
    void aShortDeadlineOnTheVeryFirstCallIsNotTakenForEverybodys() {
        service.workers = 1000;
        service.work = Duration.ofMillis(500);
        start(b -> {});
        service.deadline = Duration.ofMillis(20);
        service.once(getReadMethod(), "");
        service.deadline = Duration.ofSeconds(2);

        VirtualService.Results healthy = service.offer(200, 6);
        service.pass(2);

        assertThat(healthy.ok()).hasSize(1200);
    }

    @Test
    void aSlowUploadIsNoWaitForTheExecutor() {
        service.workers = 100;
        start(b -> {});
        List<VirtualService.Results> all = new ArrayList<>();

        for (int millis = 0; millis < 1600; millis += 100) {
            service.upload = Duration.ofMillis(millis);
            all.add(service.offer(100, 0.25, VirtualService.UPLOAD));
        }
        service.pass(2);

        assertThat(all).allSatisfy(results -> assertThat(results.ok()).hasSize(25));
    }

    @Test
    void uploadsThatUseUpTheirDeadlinesCauseNoRefusals() {
        service.workers = 100;
        start(b -> {});
        service.offer(100, 1);
        List<VirtualService.Results> impatient = new ArrayList<>();
        List<VirtualService.Results> patient = new ArrayList<>();

        for (int i = 0; i < 200; i++) {
            service.deadline = Duration.ofMillis(500);
            service.upload = Duration.ofMillis(495);
            impatient.add(service.once(getReadMethod(), VirtualService.UPLOAD));
            service.deadline = Duration.ofSeconds(2);
            service.upload = Duration.ofMillis(1500);
            patient.add(service.once(getReadMethod(), VirtualService.UPLOAD));
            service.pass(0.02);
        }
        service.pass(2);

        assertThat(patient).allMatch(call -> call.ok().size() == 1);
        assertThat(impatient.stream().flatMap(call -> call.all.stream()))
                .extracting(result -> result.status().getCode())
                .hasSize(200)
                .doesNotContain(Status.Code.RESOURCE_EXHAUSTED);
    }
}
