package dev.ballast.grpc.scenario.harness;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CopyOnWriteArrayList;

/** A call as its caller sees it. What tells of the outcome waits for the call to end. */
public final class SentCall {
    final Recording recording = new Recording();
    private final ServerWatch server;
    private final List<Object> messages = new CopyOnWriteArrayList<>();
    private volatile Status status;
    private volatile Runnable canceller = () -> recording.call.cancel("the test cancelled", null);

    /** {@code server} is null where the server has no interceptors. */
    SentCall(ServerWatch server) {
        this.server = server;
    }

    <R> StreamObserver<R> observer() {
        return new StreamObserver<>() {
            @Override
            public void onNext(R message) {
                messages.add(message);
            }

            @Override
            public void onError(Throwable error) {
                status = error instanceof CancellationException ? Status.CANCELLED : Status.fromThrowable(error);
            }

            @Override
            public void onCompleted() {
                status = Status.OK;
            }
        };
    }

    void cancelBy(Runnable action) {
        canceller = action;
    }

    /** Cancels as a user of the stub would: a blocking call by an interrupt, a future by its {@code cancel}. */
    public SentCall cancel() {
        canceller.run();
        return this;
    }

    /** Waits until the interceptors have seen the call's headers. */
    public SentCall awaitStart() {
        Eventually.until("the call has started", () -> server == null || server.hasStarted(recording.id));
        return this;
    }

    /** Waits until the interceptors have taken the call in: it now runs, waits or has been refused. */
    public SentCall awaitArrival() {
        Eventually.until(
                "the call has arrived", () -> server == null ? recording.sent : server.hasArrived(recording.id));
        return this;
    }

    /** Waits until the call has ended, and a server's interceptors have been told so too. */
    public SentCall awaitEnd() {
        Eventually.until("the call has ended", () -> isDone() && (server == null || server.hasEnded(recording.id)));
        return this;
    }

    public SentCall awaitMessages(int count) {
        Eventually.until(count + " messages have come", () -> messages.size() >= count);
        return this;
    }

    public boolean isDone() {
        return status != null && !recording.trailers.isEmpty();
    }

    public Status status() {
        Eventually.until("the stub has its outcome", this::isDone);
        return status;
    }

    public Metadata trailers() {
        status();
        return recording.trailers.get(0);
    }

    /** One entry for each {@code onHeaders}: none if the call was answered trailers-only. */
    public List<Metadata> headers() {
        status();
        return List.copyOf(recording.headers);
    }

    public List<Object> messages() {
        status();
        return List.copyOf(messages);
    }

    /** The text of each {@code Response}; other messages as their {@code toString}. */
    public List<String> texts() {
        return messages().stream()
                .map(message -> message instanceof Response response ? response.getText() : message.toString())
                .toList();
    }

    /** Asserts that the call succeeds with exactly these {@link #texts()}. */
    public SentCall expectOk(String... texts) {
        expect(Status.Code.OK);
        assertThat(texts()).containsExactly(texts);
        return this;
    }

    public SentCall expect(Status.Code code) {
        assertThat(status().getCode()).as("the code of %s", status).isEqualTo(code);
        return this;
    }

    public SentCall expect(Status.Code code, String description) {
        assertThat(expect(code).status().getDescription()).isEqualTo(description);
        return this;
    }

    /** Asserts the code, and that the description contains each part. */
    public SentCall expectMentioning(Status.Code code, String... parts) {
        assertThat(expect(code).status().getDescription()).contains(parts);
        return this;
    }

    public SentCall expectTrailersOnly() {
        assertThat(headers()).as("response headers").isEmpty();
        return this;
    }
}
