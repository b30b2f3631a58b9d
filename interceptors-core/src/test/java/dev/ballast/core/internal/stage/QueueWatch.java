package dev.ballast.core.internal.stage;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Policy;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Stands on both sides of a bulkhead, and notes the order in which its waiters come out. */
final class QueueWatch {
    private final Map<Call, Integer> arrivals = new HashMap<>();
    private final Set<Integer> waiting = new HashSet<>();
    private final List<Integer> admitted = new ArrayList<>();
    private int arrived;

    Policy around(Policy bulkhead) {
        return Line.policy(plan -> {
            plan.addAfterRequest((call, next, reply) -> {
                int number = arrived++;
                arrivals.put(call, number);
                next.run(call, reply);
                waiting.add(number);
            });
            bulkhead.install(plan);
            plan.addAfterRequest((call, next, reply) -> {
                if (waiting.contains(arrivals.get(call))) {
                    admitted.add(arrivals.get(call));
                }
                next.run(call, reply);
            });
        });
    }

    int waitersAdmitted() {
        return admitted.size();
    }

    void assertFirstInFirstOut() {
        assertThat(admitted).as("the order of admitted waiters").isSorted();
    }
}
