package dev.ballast.core.internal.pipeline;

import io.grpc.Status;

/** Holds a call until its one request has arrived, so that an idle caller takes no permit and no probe. */
final class RequestGate implements Stage {
    private static final Outcome ARRIVED = Outcome.of(Status.OK, Outcome.Origin.ANSWER);

    @Override
    public void run(Call call, Downstream next, Reply reply) {
        await(call, reply, () -> next.run(call, reply));
    }

    /** A gate whose wait, and nothing after it, runs inside another stage. */
    static Stage limitedBy(Stage limit) {
        Downstream waiting = (call, reply) -> await(call, reply, () -> reply.accept(ARRIVED));
        return (call, next, reply) -> limit.run(call, waiting, outcome -> {
            if (outcome.isOk()) {
                next.run(call, reply);
            } else {
                reply.accept(outcome);
            }
        });
    }

    private static void await(Call call, Reply reply, Runnable then) {
        Waiter waiter = reply::accept;
        if (call.await(waiter)) {
            call.root().whenRequested(() -> {
                if (call.resume(waiter)) {
                    then.run();
                }
            });
        }
    }
}
