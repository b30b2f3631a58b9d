package dev.ballast.core.internal.stage;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Stage;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.time.Environment;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PlanTest {
    private final Plan plan = new Plan(new UnaryMethod(Side.CLIENT), Environment.current());
    private final TestCall call = new TestCall(attempt -> {});
    private final List<String> passed = new ArrayList<>();

    private Stage named(String name) {
        return (call, next, reply) -> {
            passed.add(name);
            next.run(call, reply);
        };
    }

    @Test
    void aStageForTheWholeCallRunsOutsideAForkThatWasAddedBeforeIt() {
        plan.addForking(named("hedge"));
        plan.addForWholeCall(named("breaker"));
        plan.addAfterRequest(named("validation"));

        plan.build().entry().run(call, call.outcomes::add);
        call.send();

        assertThat(passed).containsExactly("breaker", "hedge", "validation");
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void aPipelineIsCurrentUntilOneOfItsConditionsFails(int failing) {
        List<AtomicBoolean> conditions = List.of(new AtomicBoolean(true), new AtomicBoolean(true));
        conditions.forEach(condition -> plan.validWhile(condition::get));
        Pipeline pipeline = plan.build();
        assertThat(pipeline.current().getAsBoolean()).isTrue();

        conditions.get(failing).set(false);

        assertThat(pipeline.current().getAsBoolean()).isFalse();
    }

    @ParameterizedTest
    @CsvSource({"SERVER, ballast-worker-", "CLIENT, ballast-callback-"})
    void onlyAServersCallResumesOnThePoolWhoseThreadsMayBlock(Side side, String threadPrefix) {
        CompletableFuture<String> thread = new CompletableFuture<>();
        Waiter waiter = outcome -> thread.complete("none");
        call.await(waiter);

        new Plan(new UnaryMethod(side), Environment.current())
                .handoff(null)
                .resume(
                        call,
                        waiter,
                        () -> thread.complete(Thread.currentThread().getName()));

        assertThat(thread.join()).startsWith(threadPrefix);
    }
}
