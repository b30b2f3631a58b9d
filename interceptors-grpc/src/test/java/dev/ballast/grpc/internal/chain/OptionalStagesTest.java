package dev.ballast.grpc.internal.chain;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;
import static dev.ballast.grpc.internal.chain.ReloadTest.map;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.event.Level;

/** Logger, rate limit, hedge and fault on the chain's builder: their places, and what an update keeps of them. */
class OptionalStagesTest {
    private static final String READ = "methods[ballast.scenario.v1.ScenarioService/Read].";

    private final VirtualService service = new VirtualService();
    private final Logs logs = new Logs();
    private ReloadableInterceptor live;

    @AfterEach
    void stop() {
        service.close();
        logs.close();
    }

    private void start(Side side, String... settings) {
        service.start(side, () -> live = createReloadableInterceptors(o -> o.settings(map(settings))));
    }

    private void update(String... settings) {
        live.update(o -> o.settings(map(settings)));
    }

    private int admitted(int calls) {
        VirtualService.Results results = service.burst(ScenarioServiceGrpc.getReadMethod(), calls);
        service.pass(0.1);
        return results.ok().size();
    }

    private List<String> logged(Level level) {
        return logs.lines().stream()
                .filter(line -> line.logger().equals("dev.ballast.settings") && line.level() == level)
                .map(Logs.Line::message)
                .toList();
    }

    @Test
    void theyAreOffByDefaultAndHealthChecksAreSparedThem() {
        RpcInterceptor all = createDefaultInterceptors(
                o -> o.settings(map("logger=true", "rate-limit.limit=1", "hedge=true", "fault.delay=1s")));

        assertThat(createDefaultInterceptors().stages("a.B/C")).doesNotContain("logger", "rateLimit", "hedge", "fault");
        assertThat(all.stages("a.B/C"))
                .startsWith("logger", "rateLimit", "errorHandler")
                .endsWith("serializer", "hedge", "fault");
        assertThat(all.stages("grpc.health.v1.Health/Check")).doesNotContain("rateLimit", "hedge", "fault");
    }

    @Test
    void aServerRefusesAtOnceAndLogsIt() {
        start(Side.SERVER, "rate-limit.limit=2", "logger.level=INFO");

        VirtualService.Results results = service.burst(ScenarioServiceGrpc.getReadMethod(), 3);
        service.pass(2);

        assertThat(results.failed())
                .singleElement()
                .satisfies(refused -> assertThat(refused.latency()).isZero());
        assertThat(logs.await("RESOURCE_EXHAUSTED").logger()).isEqualTo("dev.ballast.calls");
    }

    @Test
    void aClientsRetryWaitsForItsOwnLimit() {
        start(Side.CLIENT, "rate-limit.limit=2");

        VirtualService.Results results = service.burst(ScenarioServiceGrpc.getReadMethod(), 3);
        service.pass(1.5);

        assertThat(results.ok())
                .hasSize(3)
                .last()
                .satisfies(late -> assertThat(late.latency()).isGreaterThan(Duration.ofSeconds(1)));
    }

    @ParameterizedTest
    @EnumSource
    void aFaultMeetsRetryAndBreaker(Side side) {
        start(side, "fault.status=UNAVAILABLE", "retry.max-retries=1", "circuit-breaker.threshold=1");

        VirtualService.Results first = service.once(ScenarioServiceGrpc.getReadMethod(), "hi");
        service.pass(1);
        VirtualService.Results second = service.once(ScenarioServiceGrpc.getReadMethod(), "hi");
        service.pass(1);

        assertThat(first.all.get(0).latency()).isGreaterThan(Duration.ofMillis(100));
        assertThat(second.all.get(0).status().getDescription()).contains("Circuit breaker is open");
    }

    @Test
    void eachOfAHedgesAttemptsMeetsTheLimitAndTheFault() {
        start(Side.CLIENT, "hedge.delay=5ms", "fault.delay=50ms", "rate-limit.limit=2", "retry=false");

        assertThat(admitted(1)).isOne();

        // Both attempts have counted against the limit, and both were held back.
        assertThat(service.attempts).isEqualTo(2);
        assertThat(admitted(1)).isZero();
    }

    @Test
    void anUpdateKeepsARateLimitsCount() {
        start(Side.SERVER, "rate-limit.limit=3", "rate-limit.period=1m");
        assertThat(admitted(2)).isEqualTo(2);

        update("rate-limit.limit=3", "rate-limit.period=1m", "timeout=5s");
        assertThat(admitted(2)).isOne();
        update("rate-limit.limit=5", "rate-limit.period=2m");
        assertThat(admitted(4)).isEqualTo(2);
        update("rate-limit.limit=1", "rate-limit.period=2m");
        assertThat(admitted(1)).isZero();
        service.pass(120);
        assertThat(admitted(2)).isOne();
    }

    @Test
    void aPatternWithALimitOfItsOwnCountsAloneAlsoInTheStore() {
        List<String> keys = new ArrayList<>();
        service.start(
                Side.SERVER,
                () -> createDefaultInterceptors(o -> o.rateLimit(r -> r.limit(1).store((key, limit, period, wanted) -> {
                            keys.add(key);
                            return CompletableFuture.completedFuture(new RateLimitStore.Lease(wanted, period));
                        }))
                        .settings(map(READ + "rate-limit.limit=2"))));

        service.once(ScenarioServiceGrpc.getUnaryMethod(), "hi");
        admitted(1);

        assertThat(keys.stream().distinct())
                .satisfiesExactly(
                        key -> assertThat(key).isEqualTo("server"),
                        key -> assertThat(key).matches("server:[0-9a-f]{64}"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"hedge.budget=0.1", "hedge.quantile=0.9"})
    void anUpdateKeepsAHedgesLatencies(String change) {
        start(Side.CLIENT, "adaptive=true", "hedge=true");
        service.offer(100, 7);

        update("adaptive=true", change);
        service.attempts = 0;
        service.once(ScenarioServiceGrpc.getReadMethod(), VirtualService.HANG);
        service.pass(0.03);

        assertThat(service.attempts).isEqualTo(2);
    }

    @Test
    void aRefusedUpdateAnnouncesNoFault() {
        start(Side.SERVER);
        var unused = live.wrap(service);

        assertThatThrownBy(() -> update("fault.delay=1s", "serializer=false")).hasMessageContaining("wrap");
        assertThat(logs.text()).doesNotContain("injected faults");
        update("fault.delay=1s");
        assertThat(logs.aboveDebug())
                .filteredOn(line -> line.message().contains("injected faults"))
                .hasSize(1);
    }

    @Test
    void compilingRulesDoesNotFixTheSerializer() {
        start(Side.SERVER, "timeout=5s");
        live.compileRules(service);

        update("serializer=false");

        assertThat(live.stages("a.B/C")).doesNotContain("serializer");
    }

    @Test
    void anUpdateLogsWhatItChanged() {
        start(Side.SERVER, "timeout=5s", "rate-limit.limit=1", "rate-limit.key=header:a");

        update("timeout=7s", "rate-limit.limit=1", "rate-limit.key=header:b", READ + "retry=false");
        update("timeout=7s", "rate-limit.limit=1", "rate-limit.key=header:b", READ + "retry=false");

        assertThat(logged(Level.INFO))
                .containsExactly("An update of the chain changed rate-limit.key: header:a -> header:b;"
                        + " timeout.duration: 5s -> 7s; " + READ + "retry.enabled: true -> false");
        assertThat(logged(Level.WARN)).isEmpty();
    }

    @Test
    void aMoveBetweenTheChainsIsAWarning() {
        start(Side.SERVER, "adaptive=true");

        update();
        update(READ + "adaptive=true");

        assertThat(logged(Level.WARN))
                .satisfiesExactly(
                        line -> assertThat(line)
                                .contains(
                                        "from the adaptive chain to the default one",
                                        "retry.enabled: on a client -> true"),
                        line -> assertThat(line).contains(READ + "adaptive: false -> true"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"retry.max-retries=1", "circuit-breaker.threshold=9", READ + "retry.jitter=0"})
    void anOptionThatSwitchesAStageOnForAnAdaptiveServerIsAWarning(String option) {
        start(Side.SERVER, "adaptive=true", option);

        admitted(2);
        service.once(ScenarioServiceGrpc.getUnaryMethod(), "hi");

        assertThat(logged(Level.WARN)).singleElement().asString().contains("for an adaptive server", ".enabled=true");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "SERVER adaptive=true retry=true",
                "SERVER adaptive=true retry=false",
                "SERVER adaptive=false",
                "CLIENT adaptive=true"
            })
    void thereIsNoWarningWhereTheStageWasAskedForOrIsOnAnyway(String setup) {
        List<String> words = new ArrayList<>(List.of(setup.split(" ")));
        Side side = Side.valueOf(words.remove(0));
        words.add("retry.max-retries=1");
        start(side, words.toArray(String[]::new));

        assertThat(admitted(1)).isOne();

        assertThat(logged(Level.WARN)).isEmpty();
    }
}
