package dev.ballast.core.internal.stage;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.internal.pipeline.Errors;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.breaker.CircuitBreakerPolicy;
import dev.ballast.core.internal.stage.bulkhead.BulkheadPolicy;
import dev.ballast.core.internal.stage.errors.ErrorHandlerPolicy;
import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** One run of a property: it plays events against a line of stages, and then checks the invariants. */
final class Trial {
    enum Kind {
        ERROR_HANDLER,
        TIMEOUT,
        BULKHEAD,
        WIDER_BULKHEAD,
        ADAPTIVE_BULKHEAD,
        BREAKER,
        ADAPTIVE_BREAKER,
        ADAPTIVE_RETRY,
        RETRY,
        RETRY_WITH_ATTEMPT_TIMEOUT,
        FALLBACK
    }

    enum Event {
        CALL,
        THREE_CALLS,
        OPEN,
        REQUEST,
        RESPOND,
        FAIL,
        THROW,
        BLOCK,
        UNBLOCK,
        CANCEL,
        TIME,
        TASK,
        REJECTION,
        FALLBACK_ANSWER
    }

    /** {@code which} chooses the event's call, attempt or amount. */
    record Step(Event event, int which) {}

    private static final int HALF_OPEN_AFTER = 60;

    private final SteppedExecutor executor = new SteppedExecutor();
    private final Line line;
    private final List<TestCall> calls = new ArrayList<>();
    private final List<Attempt> attempts = new ArrayList<>();
    private final List<CompletableFuture<Object>> fallbacks = new ArrayList<>();
    private final List<TimeoutPolicy> timeouts = new ArrayList<>();
    private final List<QueueWatch> queues = new ArrayList<>();
    private int capacity = Integer.MAX_VALUE;
    private long mostRunning;
    private int timeLimits;
    private Errors errors;

    Trial(List<Kind> stages, boolean directExecutor) {
        line = directExecutor ? new Line() : new Line(executor);
        Stream<Policy> last = Stream.of(Line.policy(plan -> errors = plan.errors()));
        line.install(Stream.concat(stages.stream().map(this::create), last).toArray(Policy[]::new));
    }

    private Policy create(Kind kind) {
        return switch (kind) {
            case ERROR_HANDLER ->
                new ErrorHandlerPolicy(ErrorHandlerOptions.builder().build());
            case TIMEOUT -> {
                timeLimits++;
                yield added(timeouts, Line.timeout(100));
            }
            case BULKHEAD -> bulkhead(1, 3);
            case WIDER_BULKHEAD -> bulkhead(2, 2);
            case ADAPTIVE_BULKHEAD -> {
                capacity = Math.min(capacity, 3);
                yield new BulkheadPolicy(
                        BulkheadOptions.builder()
                                .adaptive(true)
                                .capacity(3)
                                .queueSize(3)
                                .metrics(line.meters)
                                .build(),
                        "*");
            }
            case ADAPTIVE_BREAKER ->
                new CircuitBreakerPolicy(CircuitBreakerOptions.builder()
                        .adaptive(true)
                        .threshold(2)
                        .halfOpenAfter(ofMillis(HALF_OPEN_AFTER))
                        .build());
            case ADAPTIVE_RETRY -> Line.retry(retry -> retry.adaptive(true));
            case BREAKER -> Line.breaker(2, HALF_OPEN_AFTER);
            case RETRY -> Line.retry(retry -> retry);
            case RETRY_WITH_ATTEMPT_TIMEOUT -> {
                timeLimits++;
                yield Line.retry(retry -> retry.attemptTimeout(ofMillis(25)));
            }
            case FALLBACK -> Line.fallback((call, status) -> added(fallbacks, new CompletableFuture<>()));
        };
    }

    private Policy bulkhead(int permits, int queueSize) {
        capacity = Math.min(capacity, permits);
        return added(queues, new QueueWatch()).around(line.bulkhead(permits, queueSize));
    }

    void take(Step step) {
        int which = step.which();
        switch (step.event()) {
            case CALL -> open().send();
            case THREE_CALLS -> List.of(open(), open(), open()).forEach(TestCall::send);
            case OPEN -> open();
            case REQUEST -> recent(calls, which, TestCall::send);
            case RESPOND -> recent(attempts, which % 3, Attempt::succeed);
            case FAIL -> recent(attempts, which % 3, attempt -> attempt.fail(Status.Code.UNAVAILABLE));
            case THROW ->
                recent(attempts, which % 3, attempt -> attempt.end(errors.thrown(new IllegalStateException())));
            case BLOCK -> recent(attempts, which % 3, Attempt::block);
            case UNBLOCK -> recent(attempts, which % 3, Attempt::unblock);
            case CANCEL -> recent(calls, which, TestCall::cancel);
            case TIME -> line.advance(which * 6L);
            case TASK -> executor.runOne();
            case REJECTION -> executor.rejecting = which < 3;
            case FALLBACK_ANSWER -> recent(fallbacks, which, answer -> answer(answer, which));
        }
    }

    /** Answers whatever waits, cancelling nothing, and checks that the line is as good as new. */
    void finish() {
        executor.rejecting = false;
        settle();
        assertThat(mostRunning).as("handlers running at once").isLessThanOrEqualTo(capacity);
        queues.forEach(QueueWatch::assertFirstInFirstOut);
        assertThat(line.permitsOut()).as("permits out").isZero();
        assertThat(line.waiters()).as("waiters").isZero();
        assertThat(timeouts).as("no timer runs").allMatch(timeout -> timeout.timers() == 0);
        // An adaptive bulkhead's last review is due within 50 ms of its last waiter, and must set no further timer.
        line.advance(50);
        assertThat(line.time.pending())
                .as("at most one sweep for each time limit")
                .hasSizeLessThanOrEqualTo(timeLimits);

        // Far sooner than a breaker gives a probe up, so one that was not returned refuses this call.
        line.advance(HALF_OPEN_AFTER + 1);
        TestCall last = line.call(Attempt::succeed);
        assertThat(last.outcomes)
                .as("a call afterwards")
                .extracting(Outcome::response)
                .containsExactly(Attempt.RESPONSE);

        line.advance(1000);
        executor.runAll();
        assertThat(line.time.pending()).as("scheduled tasks").isEmpty();
        assertThat(calls).as("exactly one outcome").allMatch(call -> call.outcomes.size() == 1);
    }

    private void settle() {
        for (int round = 0; round < 1000; round++) {
            calls.forEach(TestCall::send);
            executor.runAll();
            // By index, since answering an attempt or a fallback can add another.
            for (int i = 0; i < attempts.size(); i++) {
                attempts.get(i).succeed();
                attempts.get(i).unblock();
                executor.runAll();
            }
            for (int i = 0; i < fallbacks.size(); i++) {
                fallbacks.get(i).complete("from the fallback");
            }
            if (calls.stream().noneMatch(call -> call.outcomes.isEmpty())) {
                return;
            }
            line.advance(5);
        }
        throw new AssertionError("A call hangs");
    }

    boolean saw(Status.Code code) {
        return calls.stream().anyMatch(call -> call.codes().contains(code));
    }

    int waitersAdmitted() {
        return queues.stream().mapToInt(QueueWatch::waitersAdmitted).sum();
    }

    private TestCall open() {
        return added(calls, line.open(attempt -> {
            attempts.add(attempt);
            mostRunning = Math.max(
                    mostRunning, attempts.stream().filter(Attempt::isActive).count());
        }));
    }

    private static void answer(CompletableFuture<Object> fallback, int how) {
        if (how % 3 == 2) {
            fallback.completeExceptionally(new IllegalStateException());
        } else {
            fallback.complete(how % 3 == 0 ? "from the fallback" : null);
        }
    }

    private static <T> void recent(List<T> list, int back, Consumer<T> action) {
        if (!list.isEmpty()) {
            action.accept(list.get(list.size() - 1 - back % list.size()));
        }
    }

    private static <T> T added(List<? super T> list, T element) {
        list.add(element);
        return element;
    }
}
