package dev.ballast.grpc.races;

import io.grpc.stub.CallStreamObserver;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientResponseObserver;
import java.util.concurrent.atomic.AtomicInteger;

/** Writes a number of messages as grpc-java advises: in {@code onReady}, for as long as the stream is ready. */
public final class Pump<T> {
    private final int total;
    private final T message;
    private final AtomicInteger sent = new AtomicInteger();
    private boolean completed;

    public Pump(int total, T message) {
        this.total = total;
        this.message = message;
    }

    public int sent() {
        return sent.get();
    }

    public void feed(CallStreamObserver<T> stream) {
        stream.setOnReadyHandler(() -> {
            while (sent.get() < total && stream.isReady()) {
                sent.incrementAndGet();
                stream.onNext(message);
            }
            if (sent.get() == total && !completed) {
                completed = true;
                stream.onCompleted();
            }
        });
    }

    /** For a client's stub: it feeds the requests and ignores the responses. */
    public <R> ClientResponseObserver<T, R> writer() {
        return new ClientResponseObserver<>() {
            @Override
            public void beforeStart(ClientCallStreamObserver<T> requests) {
                feed(requests);
            }

            @Override
            public void onNext(R response) {}

            @Override
            public void onError(Throwable error) {}

            @Override
            public void onCompleted() {}
        };
    }
}
