package dev.ballast.benchmarks.pipeline;

import dev.ballast.core.CallInfo;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.pipeline.RootCall;
import dev.ballast.core.internal.pipeline.ThreadContext;
import io.grpc.Metadata;

/** A call whose request is there from the start, with no headers and no thread-local state. */
public abstract class ArrivedCall extends RootCall {
    private static final Metadata NO_HEADERS = new Metadata();

    @Override
    public final void whenRequestArrives(Runnable task) {
        task.run();
    }

    @Override
    public final boolean committed() {
        return false;
    }

    @Override
    public final Metadata headers() {
        return NO_HEADERS;
    }

    @Override
    public Object request() {
        return "request";
    }

    @Override
    public final CallInfo view(Call call) {
        return new View("", Side.SERVER, NO_HEADERS, request());
    }

    private record View(String method, Side side, Metadata headers, Object request) implements CallInfo {}

    @Override
    public final ThreadContext threadContext() {
        return Runnable::run;
    }
}
