package dev.ballast.core.internal.pipeline;

import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A child call that passes every request and response, streamed or not, through a stage's filters. A filter returns the
 * message to pass on, or the {@link Outcome} to fail with. It never throws.
 */
public final class FilteredCall extends ChildCall {
    private final UnaryOperator<Object> requests;
    private final UnaryOperator<Object> responses;
    private final @Nullable Object request;

    private FilteredCall(
            Call parent,
            @Nullable Object request,
            UnaryOperator<Object> requests,
            UnaryOperator<Object> responses,
            Reply reply) {
        super(parent, reply);
        this.request = request;
        this.requests = requests;
        this.responses = responses;
    }

    /** Runs {@code next} with the filters applied. The stage must have been added with {@link Plan#addAfterRequest}. */
    public static void run(
            Call call, UnaryOperator<Object> requests, UnaryOperator<Object> responses, Downstream next, Reply reply) {
        Object request = call.request();
        Object filtered = request == null ? null : requests.apply(request);
        if (filtered instanceof Outcome refusal) {
            reply.accept(refusal);
        } else {
            new FilteredCall(call, filtered, requests, responses, reply).run(next);
        }
    }

    @Override
    public @Nullable Object request() {
        return request;
    }

    @Override
    public Object filterRequest(Object message) {
        Object outer = parent.filterRequest(message);
        return outer instanceof Outcome ? outer : requests.apply(outer);
    }

    @Override
    public Object filterResponse(Object message) {
        Object own = responses.apply(message);
        return own instanceof Outcome ? own : parent.filterResponse(own);
    }

    @Override
    public void accept(Outcome outcome) {
        Object response = outcome.response();
        if (response == null) {
            super.accept(outcome);
            return;
        }
        Object filtered = responses.apply(response);
        super.accept(filtered instanceof Outcome failure ? failure : outcome.withResponse(filtered));
    }
}
