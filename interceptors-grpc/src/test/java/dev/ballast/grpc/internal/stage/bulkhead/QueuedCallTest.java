package dev.ballast.grpc.internal.stage.bulkhead;

import static dev.ballast.grpc.Interceptors.createBulkheadInterceptor;
import static dev.ballast.grpc.Interceptors.createReloadableInterceptors;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Priority;
import dev.ballast.core.Side;
import dev.ballast.grpc.ReloadableInterceptor;
import dev.ballast.grpc.scenario.harness.VirtualService;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import io.grpc.Context;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** The ways in which a call's wait for the only permit ends. */
class QueuedCallTest {
    enum Exit {
        STARTED,
        EVICTED,
        CANCELLED
    }

    private final VirtualService service = new VirtualService();
    private final MeterRegistry meters = new SimpleMeterRegistry();

    @AfterEach
    void stop() {
        service.close();
    }

    /** Queues a call, which leaves the queue after 100 ms. */
    private void waitUntil(Exit exit) {
        service.deadline = null;
        service.work = ofMillis(exit == Exit.STARTED ? 150 : 200);
        service.start(
                Side.SERVER,
                () -> createBulkheadInterceptor(b -> b.capacity(1)
                        .queueSize(1)
                        .maxWait(ofSeconds(10))
                        .metrics(meters)
                        .priority(call -> Priority.valueOf(((Request) call.request()).getText()))));
        service.once(getReadMethod(), "NORMAL");
        service.pass(0.05);
        Context.CancellableContext waiter = Context.current().withCancellation();
        waiter.run(() -> service.once(getReadMethod(), "NORMAL"));
        service.pass(0.1);
        if (exit == Exit.EVICTED) {
            service.once(getReadMethod(), "CRITICAL");
        } else if (exit == Exit.CANCELLED) {
            waiter.cancel(null);
        }
    }

    @ParameterizedTest
    @EnumSource
    void theWaitIsMeasuredHoweverItEnds(Exit exit) {
        waitUntil(exit);

        assertThat(meters.get("ballast.bulkhead.wait").timer().totalTime(MILLISECONDS))
                .isEqualTo(100);
    }

    @ParameterizedTest
    @EnumSource
    void aWaitThatEndsBeforeMaxWaitLeavesNoTimer(Exit exit) {
        waitUntil(exit);

        service.pass(1);

        assertThat(service.time.pending()).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({"true, -1", "false,"})
    void onlyAnAdaptiveBulkheadTellsACallThatWaitedTooLongNotToRetry(boolean adaptive, String pushback) {
        service.start(
                Side.SERVER,
                () -> createBulkheadInterceptor(
                        b -> b.adaptive(adaptive).capacity(1).maxWait(ofMillis(10))));

        VirtualService.Results burst = service.burst(getReadMethod(), 2);
        service.pass(0.1);

        assertThat(burst.failed())
                .extracting(result -> result.trailers().get(Wire.PUSHBACK))
                .containsExactly(pushback);
    }

    @Test
    void aCallWhoseBulkheadIsSwitchedOffDuringItsUploadDoesNotWait() {
        ReloadableInterceptor chain = service.time.use(() ->
                createReloadableInterceptors(o -> o.bulkhead(b -> b.capacity(1).queueSize(0))));
        service.deadline = null;
        service.upload = ofMillis(100);
        service.start(Side.SERVER, () -> chain);
        service.once(getReadMethod(), VirtualService.HANG);
        VirtualService.Results uploading = service.once(getReadMethod(), VirtualService.UPLOAD);

        chain.update(o -> o.bulkhead(false));
        service.pass(0.2);

        assertThat(uploading.ok()).hasSize(1);
    }
}
