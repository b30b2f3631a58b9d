package dev.ballast.benchmarks.pipeline;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.ballast.core.internal.pipeline.Reply;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A call with no deadline, whose attempts are a function. */
public final class DirectCall extends ArrivedCall implements Reply {
    public static final Outcome SUCCESS = Outcome.success("response");

    private final Downstream work;
    private @Nullable Outcome outcome;

    public DirectCall(Downstream work) {
        this.work = work;
    }

    /** The outcome of a call that ends on this thread. */
    public static Outcome run(Pipeline pipeline, Downstream work) {
        DirectCall call = new DirectCall(work);
        pipeline.entry().run(call, call);
        return Objects.requireNonNull(call.outcome, "the call has not ended");
    }

    /** The outcome of a call that may wait. */
    public static CompletableFuture<Outcome> start(Pipeline pipeline, Downstream work) {
        CompletableFuture<Outcome> result = new CompletableFuture<>();
        pipeline.entry().run(new DirectCall(work), result::complete);
        return result;
    }

    public static void succeed(Call call, Reply reply) {
        reply.accept(SUCCESS);
    }

    @Override
    public void attempt(Call call, Reply reply) {
        work.run(call, reply);
    }

    @Override
    public void accept(Outcome outcome) {
        this.outcome = outcome;
    }

    @Override
    public long deadline() {
        return NO_DEADLINE;
    }

    @Override
    public void expire() {
        throw new IllegalStateException("The call has no deadline");
    }
}
