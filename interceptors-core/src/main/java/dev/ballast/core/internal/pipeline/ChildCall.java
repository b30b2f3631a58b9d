package dev.ballast.core.internal.pipeline;

import io.grpc.Metadata;
import org.jspecify.annotations.Nullable;

/**
 * A view of a call that a stage passes to the inner stages. It delegates to its parent unless a subclass overrides a
 * method. Cancelling the parent cancels the child, but not the other way round.
 */
public abstract class ChildCall extends Call implements Waiter, Reply {
    protected final Call parent;
    private final Reply reply;

    protected ChildCall(Call parent, Reply reply) {
        this.parent = parent;
        this.reply = reply;
    }

    /** Sends this call down the pipeline, once. */
    public final void run(Downstream next) {
        parent.await(this);
        next.run(this, this);
    }

    @Override
    public final void cancelled(Outcome outcome) {
        cancel(outcome);
    }

    @Override
    public void accept(Outcome outcome) {
        parent.resume(this);
        reply.accept(outcome);
    }

    @Override
    public final RootCall root() {
        return parent.root();
    }

    @Override
    public Metadata headers() {
        return parent.headers();
    }

    @Override
    public @Nullable Object request() {
        return parent.request();
    }

    @Override
    public long deadline() {
        return parent.deadline();
    }

    @Override
    public void expire() {
        parent.expire();
    }

    @Override
    public ThreadContext threadContext() {
        return parent.threadContext();
    }

    @Override
    public Object filterRequest(Object message) {
        return parent.filterRequest(message);
    }

    @Override
    public Object filterResponse(Object message) {
        return parent.filterResponse(message);
    }

    @Override
    public boolean detached() {
        return parent.detached();
    }

    @Override
    public void onHeadersSent(Metadata headers, @Nullable Object credentials) {
        parent.onHeadersSent(headers, credentials);
    }

    @Override
    public int previousAttempts() {
        return parent.previousAttempts();
    }

    @Override
    public boolean isHedge() {
        return parent.isHedge();
    }
}
