package dev.ballast.core.internal.stage;

import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.pipeline.Reply;
import dev.ballast.core.internal.pipeline.Waiter;
import io.grpc.Status;

/** One run of a handler, which behaves as the adapters' attempts do. */
final class Attempt implements Waiter {
    static final String RESPONSE = "from the handler";

    final Call call;

    private final Reply reply;
    private boolean ended;
    private boolean blocked;

    Attempt(Call call, Reply reply) {
        this.call = call;
        this.reply = reply;
    }

    void succeed() {
        end(Outcome.success(RESPONSE));
    }

    void fail(Status.Code code) {
        end(Outcome.of(code.toStatus(), Outcome.Origin.ANSWER));
    }

    /** Like a handler's close, this counts for nothing once the attempt has ended. */
    void end(Outcome outcome) {
        if (call.resume(this)) {
            cancelled(outcome);
        }
    }

    @Override
    public void cancelled(Outcome outcome) {
        ended = true;
        reply.accept(outcome);
    }

    /** Keeps a thread inside the handler until {@link #unblock()}. */
    void block() {
        if (!ended && !blocked) {
            blocked = true;
            call.root().handlerEntered();
        }
    }

    void unblock() {
        if (blocked) {
            blocked = false;
            call.root().handlerReturned();
        }
    }

    /** Whether it needs a permit. */
    boolean isActive() {
        return !ended || blocked;
    }
}
