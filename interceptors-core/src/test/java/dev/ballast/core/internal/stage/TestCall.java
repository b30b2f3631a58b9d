package dev.ballast.core.internal.stage;

import dev.ballast.core.CallInfo;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.RootCall;
import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** A unary call with no transport. The test plays its caller and the handler of each attempt. */
final class TestCall extends RootCall {
    static final Outcome CANCELLED = Outcome.of(Status.CANCELLED, Outcome.Origin.CALLER);

    final List<Attempt> attempts = new ArrayList<>(1);
    final List<Outcome> outcomes = new ArrayList<>(1);

    private final Consumer<Attempt> handler;
    private Runnable onRequest;

    TestCall(Consumer<Attempt> handler) {
        this.handler = handler;
    }

    /** Lets the request arrive, unless it has. */
    TestCall send() {
        Runnable task = onRequest;
        onRequest = null;
        if (task != null) {
            task.run();
        }
        return this;
    }

    void cancel() {
        cancel(CANCELLED);
    }

    Attempt last() {
        return attempts.get(attempts.size() - 1);
    }

    /** The code of each outcome so far: none while the call is open, and never more than one. */
    List<Status.Code> codes() {
        return outcomes.stream().map(Outcome::code).toList();
    }

    @Override
    public void attempt(Call call, Reply reply) {
        Attempt attempt = new Attempt(call, reply);
        if (call.await(attempt)) {
            attempts.add(attempt);
            handler.accept(attempt);
        }
    }

    @Override
    public void whenRequestArrives(Runnable task) {
        onRequest = task;
    }

    @Override
    public CallInfo view(Call call) {
        throw new UnsupportedOperationException();
    }

    @Override
    public boolean committed() {
        return false;
    }

    @Override
    public Metadata headers() {
        return new Metadata();
    }

    @Override
    public Object request() {
        return "request";
    }

    @Override
    public long deadline() {
        return NO_DEADLINE;
    }

    @Override
    public void expire() {
        throw new AssertionError("A call with no deadline of its own was told that it has passed");
    }

    @Override
    public ThreadContext threadContext() {
        return Runnable::run;
    }
}
