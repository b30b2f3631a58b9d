package dev.ballast.grpc.internal.stage.custom;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.grpc.call.RpcResult;
import io.grpc.Metadata;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/** Presents an {@link Outcome} to a user's interceptor, with a copy of the trailers that it may change. */
final class OutcomeResult implements RpcResult {
    private final Outcome outcome;
    private @Nullable Metadata trailers;

    OutcomeResult(Outcome outcome) {
        this.outcome = outcome;
    }

    @Override
    public Status status() {
        return outcome.status();
    }

    @Override
    public synchronized Metadata trailers() {
        if (trailers == null) {
            trailers = Outcome.copyOf(outcome.trailers());
        }
        return trailers;
    }

    synchronized Outcome outcome() {
        return trailers == null ? outcome : outcome.withStatus(outcome.status(), Outcome.copyOf(trailers));
    }

    @Override
    public String toString() {
        return outcome.status().toString();
    }
}
