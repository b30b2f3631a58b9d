package dev.ballast.core.internal.stage;

import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.RateLimitStore.Lease;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.ratelimit.Limiters;
import dev.ballast.core.internal.stage.ratelimit.RateLimitStage;
import dev.ballast.core.internal.stage.ratelimit.StoreLink;
import dev.ballast.core.internal.telemetry.Telemetry;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** How the calls that a store decides on are answered, whatever state the executors are in. */
class RateLimitStageTest {
    private final SteppedExecutor sharedPool = new SteppedExecutor();
    private final SteppedExecutor usersExecutor = new SteppedExecutor();
    private final Line line = new Line(sharedPool);

    /** A limit of one call a second, whose store answers each request at once with so many permits. */
    private Policy limitWithStore(int permits) {
        StoreLink.Config store = new StoreLink.Config(
                (key, limit, period, wanted) -> CompletableFuture.completedFuture(new Lease(permits, period)),
                1,
                ofSeconds(1),
                ofMillis(100),
                false);
        return Line.policy(plan -> plan.addAfterRequest(new RateLimitStage(
                plan,
                new Telemetry(plan, TimeoutOptions.builder().build()),
                new Limiters(line.time),
                new Limiters.Limit(store.limit(), store.period(), 1),
                call -> null,
                new StoreLink(store, line.time),
                usersExecutor)));
    }

    @Test
    void aCallThatWaitedGoesOnOnTheUsersExecutor() {
        TestCall call = line.install(limitWithStore(1)).call(Attempt::succeed);
        sharedPool.runAll();
        assertThat(call.attempts).isEmpty();

        usersExecutor.runAll();
        assertThat(call.codes()).containsExactly(OK);
    }

    @Test
    void aRememberedRefusalNeedsNoOtherThread() {
        line.install(limitWithStore(0)).call();
        sharedPool.runAll();

        assertThat(line.call().codes()).containsExactly(RESOURCE_EXHAUSTED);
    }

    @Test
    void aCallThatWaitedIsAnsweredThoughNoThreadCanBeStarted() {
        sharedPool.rejecting = true;

        assertThat(line.install(limitWithStore(1)).call().codes()).containsExactly(RESOURCE_EXHAUSTED);
    }

    @Test
    void aCallThatIsCancelledOnItsWayInIsAnswered() {
        Policy cancelling = Line.policy(plan -> plan.addAfterRequest((call, next, reply) -> {
            call.cancel(TestCall.CANCELLED);
            next.run(call, reply);
        }));

        assertThat(line.install(cancelling, limitWithStore(1)).call().codes()).containsExactly(CANCELLED);
    }
}
