package dev.ballast.grpc.internal.stage.ratelimit;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createLoggerInterceptor;
import static dev.ballast.grpc.Interceptors.createRateLimitInterceptor;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RateLimitStore;
import dev.ballast.core.RateLimitStore.Lease;
import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.VirtualService;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the log and the meters say of a shared limit's store. */
class StoreTelemetryTest {
    private final VirtualService service = new VirtualService();
    private final Logs logs = new Logs();
    private final SimpleMeterRegistry meters = new SimpleMeterRegistry();
    private CompletableFuture<Lease> answer = new CompletableFuture<>();
    private final RateLimitStore store = (key, limit, period, wanted) -> answer;

    @AfterEach
    void stop() {
        service.close();
        logs.close();
    }

    private RpcInterceptor limit(boolean refuseWithoutStore) {
        return createRateLimitInterceptor(r ->
                r.limit(100).store(store).refuseWithoutStore(refuseWithoutStore).metrics(meters));
    }

    private void call() {
        service.once(getReadMethod(), "");
    }

    @ParameterizedTest
    @CsvSource({"false, this process counts alone", "true, calls are refused"})
    void theWarningOfAnOutageGivesItsEffectAndItsCauses(boolean refuseWithoutStore, String effect) {
        service.start(Side.SERVER, () -> limit(refuseWithoutStore));
        call();

        answer.completeExceptionally(new CompletionException(new IOException("gone", new IOException("reset"))));

        assertThat(logs.await("is down").message())
                .endsWith("so " + effect + ": java.io.IOException: gone, from java.io.IOException: reset");
    }

    @Test
    void aStoreThatAnswersWithNullIsDown() {
        service.start(Side.SERVER, () -> limit(false));
        call();

        answer.complete(null);

        assertThat(logs.text()).contains("is down, so this process counts alone: it gave no lease");
        assertThat(service.attempts).isEqualTo(1);
    }

    @Test
    void theGaugeIsOneOnlyWhileTheStoreIsDown() {
        service.start(Side.SERVER, () -> limit(false));
        call();
        Gauge down = meters.get("ballast.ratelimit.store.down").gauge();

        answer.completeExceptionally(new IOException("gone"));
        assertThat(down.value()).isOne();

        answer = CompletableFuture.completedFuture(new Lease(0, ofSeconds(1)));
        call();
        assertThat(down.value()).isZero();
    }

    @Test
    void aCallThatIsRefusedForAnOutageIsCounted() {
        service.start(Side.SERVER, () -> limit(true));
        call();

        answer.completeExceptionally(new IOException("gone"));

        assertThat(meters.get("ballast.ratelimit.refusals")
                        .tag("method", getReadMethod().getFullMethodName())
                        .counter()
                        .count())
                .isEqualTo(1);
    }

    @Test
    void theWaitForTheStoreIsLoggedAsTimeInAQueue() {
        service.start(Side.SERVER, () -> chain(createLoggerInterceptor(), limit(false)));
        service.pass(1);
        call();

        service.pass(0.03);
        answer.complete(new Lease(1, ofSeconds(1)));
        service.pass(1);

        assertThat(logs.text()).contains("queuedMs=30.0");
    }
}
