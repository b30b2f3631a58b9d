package dev.ballast.core.internal.stage.breaker;

import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.internal.stage.ManualClock;
import dev.ballast.core.internal.stage.breaker.TripRule.Result;
import dev.ballast.core.internal.stage.breaker.TripRule.Ticket;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.grpc.Status;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jetbrains.lincheck.datastructures.IntGen;
import org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;
import org.jetbrains.lincheck.datastructures.ThreadIdGen;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/**
 * However threads interleave, the gate behaves as its {@link Model} does in some order of the same operations. Each run
 * starts as the open breaker's wait is over, while every thread still holds a ticket from before it opened.
 */
@Param(name = "thread", gen = ThreadIdGen.class)
@Param(name = "result", gen = IntGen.class, conf = "0:2")
@Timeout(value = 10, unit = TimeUnit.MINUTES)
public class BreakerGateTest {
    private static final int THRESHOLD = 2;
    private static final int THREADS = 2;
    private static final List<Result> RESULTS = List.of(Result.values());

    private static final CircuitBreakerOptions OPTIONS =
            CircuitBreakerOptions.builder().threshold(THRESHOLD).build();

    private final ManualClock time = new ManualClock();
    private final BreakerSetup setup = new BreakerSetup("test", () -> OPTIONS, false);
    private final TripRule rule = new ConsecutiveFailuresRule(setup, time);
    private final BreakerGate gate = new BreakerGate(setup, List.of(rule), state -> rule, time, (from, to) -> {});

    // By thread; Lincheck adds one before and one after the parallel part.
    private final Ticket[] stale = new Ticket[THREADS + 2];
    private final Ticket[] tickets = new Ticket[THREADS + 2];

    public BreakerGateTest() {
        Arrays.setAll(stale, thread -> gate.admit(false));
        for (int i = 0; i < THRESHOLD; i++) {
            gate.report(gate.admit(false), Result.FAILURE, Status.INTERNAL, 0);
        }
        time.now = OPTIONS.halfOpenAfter().plusMillis(1).toNanos();
    }

    @Test
    @Tag("slow")
    void itIsLinearizable() {
        new ModelCheckingOptions()
                .sequentialSpecification(Model.class)
                // It looks enums up by their hash codes, which Lincheck replaces in the code that it follows.
                .addGuarantee(ManagedStrategyGuaranteeKt.forClasses(CircuitBreaker.StateTransition.class.getName())
                        .allMethods()
                        .ignore())
                .threads(THREADS)
                .actorsBefore(0)
                .actorsPerThread(4)
                .actorsAfter(3)
                .iterations(8)
                .invocationsPerIteration(40)
                .check(BreakerGateTest.class);
    }

    /** Asks for admission, or reports on the call that this thread has in flight. */
    @Operation
    public boolean admitOrReport(@Param(name = "thread") int thread, @Param(name = "result") int result) {
        Ticket ticket = tickets[thread];
        tickets[thread] = ticket == null ? gate.admit(false) : null;
        report(ticket, result);
        return tickets[thread] != null;
    }

    /** Reports on this thread's call from before the breaker opened. */
    @Operation
    public String reportLateAndReadState(@Param(name = "thread") int thread, @Param(name = "result") int result) {
        report(stale[thread], result);
        stale[thread] = null;
        return gate.state().name();
    }

    private void report(Ticket ticket, int result) {
        if (ticket != null) {
            gate.report(ticket, RESULTS.get(result), Status.INTERNAL, 0);
        }
    }

    /** THRESHOLD failures open it, then one probe decides. A result counts only in the generation of its call. */
    public static class Model {
        private final Map<Integer, Integer> admittedIn = new HashMap<>();
        private String state = "OPEN";
        private int generation;
        private int failures;
        private boolean probing;

        public boolean admitOrReport(int thread, int result) {
            Integer admitted = admittedIn.remove(thread);
            if (admitted != null) {
                if (admitted == generation) {
                    count(RESULTS.get(result));
                }
                return false;
            }
            if (generation == 0) {
                enter("HALF_OPEN");
            }
            if (state.equals("OPEN") || probing) {
                return false;
            }
            probing = state.equals("HALF_OPEN");
            admittedIn.put(thread, generation);
            return true;
        }

        public String reportLateAndReadState(int thread, int result) {
            return state;
        }

        private void count(Result result) {
            if (result == Result.FAILURE && (probing || ++failures == THRESHOLD)) {
                enter("OPEN");
            } else if (result == Result.SUCCESS) {
                failures = 0;
                if (probing) {
                    enter("CLOSED");
                }
            }
            probing = false;
        }

        private void enter(String next) {
            state = next;
            generation++;
        }
    }
}
