package dev.ballast.benchmarks.simulation;

import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.TimeUnit;

/** The usual retry loop: four attempts of half a second each, at once and after any failure. */
record NaiveRetries(Environment time, Endpoint inner) implements Endpoint {
    private static final int ATTEMPTS = 4;
    private static final long ATTEMPT_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

    @Override
    public void call(Request request, Reply reply) {
        attempt(1, request, reply);
    }

    private void attempt(int number, Request request, Reply reply) {
        inner.call(request.until(time.now() + ATTEMPT_NANOS), outcome -> {
            if (outcome.isOk() || number == ATTEMPTS || time.now() >= request.deadline()) {
                reply.accept(outcome);
            } else {
                attempt(number + 1, request, reply);
            }
        });
    }
}
