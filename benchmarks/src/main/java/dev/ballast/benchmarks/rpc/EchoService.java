package dev.ballast.benchmarks.rpc;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.proto.Ruled;
import io.grpc.Context;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.atomic.AtomicBoolean;

/** Echoes each request. A {@link Trick} makes {@code Echo} misbehave, to show what guards it. */
public final class EchoService extends EchoServiceGrpc.EchoServiceImplBase {
    public static final Plain PLAIN = Plain.newBuilder()
            .setName("Ada")
            .setEmail("ada@example.com")
            .setAge(36)
            .build();
    public static final Ruled VALID = Ruled.newBuilder()
            .setName("Ada")
            .setEmail("ada@example.com")
            .setAge(36)
            .build();
    public static final Ruled INVALID = VALID.toBuilder().setAge(17).build();

    private final AtomicBoolean failedOnce = new AtomicBoolean();

    /** A request for misbehaviour, marked by a negative age. */
    public enum Trick {
        HANG,
        FAIL,
        FAIL_ONCE,
        THROW,
        REQUIRE_DEADLINE;

        public Plain request() {
            return Plain.newBuilder().setName(name()).setAge(-1).build();
        }
    }

    @Override
    public void echo(Plain request, StreamObserver<Plain> responses) {
        if (request.getAge() >= 0) {
            answer(request, responses);
            return;
        }
        switch (Trick.valueOf(request.getName())) {
            case HANG -> {}
            case FAIL -> responses.onError(Status.DATA_LOSS.asException());
            case FAIL_ONCE -> answerIf(failedOnce.getAndSet(true), Status.UNAVAILABLE, responses);
            case THROW -> throw new IllegalStateException("asked to throw");
            case REQUIRE_DEADLINE ->
                answerIf(Context.current().getDeadline() != null, Status.FAILED_PRECONDITION, responses);
        }
    }

    @Override
    public void register(Ruled request, StreamObserver<Ruled> responses) {
        answer(request, responses);
    }

    @Override
    public void lookup(Plain request, StreamObserver<Plain> responses) {
        answer(request, responses);
    }

    @Override
    public StreamObserver<Plain> chat(StreamObserver<Plain> responses) {
        return new StreamObserver<>() {
            @Override
            public void onNext(Plain message) {
                responses.onNext(message);
            }

            @Override
            public void onError(Throwable callerLeft) {}

            @Override
            public void onCompleted() {
                responses.onCompleted();
            }
        };
    }

    private static void answerIf(boolean condition, Status otherwise, StreamObserver<Plain> responses) {
        if (condition) {
            answer(PLAIN, responses);
        } else {
            responses.onError(otherwise.asException());
        }
    }

    private static <T> void answer(T response, StreamObserver<T> responses) {
        responses.onNext(response);
        responses.onCompleted();
    }
}
