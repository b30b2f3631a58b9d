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
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.LongSupplier;

/** One end of a connection: real policies, with a deadline around them as gRPC's adapters keep it. */
final class Guarded implements Endpoint {
    private final Map<String, Pipeline> pipelines = new HashMap<>();
    private final Function<String, Pipeline> plan;
    private final Environment time;
    private final Endpoint inner;
    private final Outcome expired;
    private final boolean blocks;
    private final LongSupplier age;

    private Guarded(
            Side side,
            List<Policy> policies,
            boolean idempotent,
            Environment time,
            Endpoint inner,
            boolean blocks,
            LongSupplier age) {
        this.plan = method -> new UnaryMethod(side, method, idempotent).through(policies, time);
        this.time = time;
        this.inner = inner;
        this.blocks = blocks;
        this.age = age;
        // A passed deadline is the backend's failure to a client, and the caller's doing to a server.
        expired = Outcome.of(
                Status.DEADLINE_EXCEEDED, side == Side.CLIENT ? Outcome.Origin.TIMEOUT : Outcome.Origin.CALLER);
    }

    static Endpoint client(List<Policy> policies, boolean idempotent, Environment time, Endpoint server) {
        return new Guarded(Side.CLIENT, policies, idempotent, time, server, false, () -> -1);
    }

    static Endpoint server(
            List<Policy> policies, Environment time, Endpoint handler, boolean blocks, LongSupplier age) {
        return new Guarded(Side.SERVER, policies, true, time, handler, blocks, age);
    }

    @Override
    public void call(Request request, Reply reply) {
        if (request.deadline() <= time.now()) {
            reply.accept(expired);
            return;
        }
        Call call = new SimulatedCall(request);
        Environment.Scheduled timer = time.schedule(request.deadline() - time.now(), call::expire);
        pipelines.computeIfAbsent(request.kind().method, plan).entry().run(call, outcome -> {
            timer.cancel();
            // Only status and trailers cross a wire or leave a stub.
            reply.accept(Outcome.of(outcome.status(), Outcome.Origin.ANSWER, outcome.trailers()));
        });
    }

    private final class SimulatedCall extends ArrivedCall {
        private final Request request;

        SimulatedCall(Request request) {
            this.request = request;
        }

        @Override
        public void attempt(Call call, Reply reply) {
            Waiter waiter = reply::accept;
            if (!call.await(waiter)) {
                return;
            }
            if (blocks) {
                handlerEntered();
            }
            inner.call(request.until(call.deadline()), outcome -> {
                if (call.resume(waiter)) {
                    reply.accept(outcome);
                }
                if (blocks) {
                    handlerReturned();
                }
            });
        }

        @Override
        public Object request() {
            return request;
        }

        @Override
        public String peer() {
            return request.caller();
        }

        @Override
        public long executorWaitNanos() {
            return ageNanos();
        }

        @Override
        public long ageNanos() {
            return age.getAsLong();
        }

        @Override
        public long deadline() {
            return request.deadline();
        }

        @Override
        public void expire() {
            cancel(expired);
        }
    }
}
