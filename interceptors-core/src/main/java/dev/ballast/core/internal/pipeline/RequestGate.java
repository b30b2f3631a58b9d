package dev.ballast.core.internal.pipeline;

import io.grpc.Status;

/**
 * Holds a call until its single request has arrived, so that an idle caller takes no permit and is no breaker's probe.
 */
final class RequestGate implements Stage {
    private static final Outcome ARRIVED = Outcome.of(Status.OK, Outcome.Origin.ANSWER);

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        Wait wait = new Wait(call, next, reply);
        if (call.await(wait)) {
            call.root().whenRequestArrives(wait);
        }
    }

    /** Returns this gate with {@code limit} applied to the wait for the request, but not to the stages after it. */
    Stage limitedBy(Stage limit) {
        Downstream waiting = (call, reply) -> run(call, (same, arrived) -> arrived.accept(ARRIVED), reply);
        return (call, next, reply) -> limit.run(call, waiting, outcome -> {
            if (outcome.isOk()) {
                next.run(call, reply);
            } else {
                reply.accept(outcome);
            }
        });
    }

    private record Wait(Call call, Downstream next, Reply reply) implements Waiter, Runnable {
        @Override
        public void run() {
            if (call.resume(this)) {
                next.run(call, reply);
            }
        }

        @Override
        public void cancelled(Outcome outcome) {
            reply.accept(outcome);
        }
    }
}
