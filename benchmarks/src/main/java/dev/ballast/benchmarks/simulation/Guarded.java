package dev.ballast.benchmarks.simulation;

import dev.ballast.benchmarks.pipeline.ArrivedCall;
import dev.ballast.benchmarks.pipeline.UnaryMethod;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Waiter;
import dev.ballast.core.internal.time.Environment;
import io.grpc.Status;
import java.util.List;

/** One end of a connection: real policies, with a deadline around them as gRPC's adapters keep it. */
final class Guarded implements Endpoint {
    private final Side side;
    private final Pipeline pipeline;
    private final Environment time;
    private final Endpoint inner;
    private final Outcome expired;

    Guarded(Side side, List<Policy> policies, Environment time, Endpoint inner) {
        this.side = side;
        this.pipeline = new UnaryMethod(side).through(policies, time);
        this.time = time;
        this.inner = inner;
        // A passed deadline is the backend's failure to a client, and the caller's doing to a server.
        expired = Outcome.of(
                Status.DEADLINE_EXCEEDED, side == Side.CLIENT ? Outcome.Origin.TIMEOUT : Outcome.Origin.CALLER);
    }

    @Override
    public void call(long deadline, Reply reply) {
        Call call = new SimulatedCall(deadline);
        Environment.Scheduled timer = time.schedule(deadline - time.now(), call::expire);
        pipeline.entry().run(call, outcome -> {
            timer.cancel();
            // Only status and trailers cross a wire or leave a stub.
            reply.accept(Outcome.of(outcome.status(), Outcome.Origin.ANSWER, outcome.trailers()));
        });
    }

    private final class SimulatedCall extends ArrivedCall {
        private final long deadline;

        SimulatedCall(long deadline) {
            this.deadline = deadline;
        }

        @Override
        public void attempt(Call call, Reply reply) {
            Waiter waiter = reply::accept;
            if (!call.await(waiter)) {
                return;
            }
            // A server's handler blocks until its work is done, cancelled or not.
            boolean blocks = side == Side.SERVER;
            if (blocks) {
                handlerEntered();
            }
            inner.call(call.deadline(), outcome -> {
                if (blocks) {
                    handlerReturned();
                }
                if (call.resume(waiter)) {
                    reply.accept(outcome);
                }
            });
        }

        @Override
        public long deadline() {
            return deadline;
        }

        @Override
        public void expire() {
            cancel(expired);
        }
    }
}
