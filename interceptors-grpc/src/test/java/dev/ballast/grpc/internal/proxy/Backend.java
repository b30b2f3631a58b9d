package dev.ballast.grpc.internal.proxy;

import dev.ballast.grpc.backend.v1.BackendServiceGrpc;
import dev.ballast.grpc.backend.v1.SayRequest;
import dev.ballast.grpc.backend.v1.SayResponse;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A plain gRPC service for a proxy to call. */
public final class Backend extends BackendServiceGrpc.BackendServiceImplBase {
    /** The name that {@code Say} answers with {@code DATA_LOSS}. */
    public static final String UNWELCOME = "Nobody";

    private final List<SayRequest> requests = new CopyOnWriteArrayList<>();

    public List<SayRequest> requests() {
        return requests;
    }

    @Override
    public void say(SayRequest request, StreamObserver<SayResponse> responses) {
        if (request.getName().equals(UNWELCOME)) {
            responses.onError(Status.DATA_LOSS.withDescription("I forgot you").asRuntimeException());
        } else {
            answer(request, responses, "Hello, " + request.getName());
        }
    }

    @Override
    public void introduce(SayRequest request, StreamObserver<SayResponse> responses) {
        answer(request, responses, "I am the backend", "You are " + request.getName());
    }

    @Override
    public void internal(SayRequest request, StreamObserver<SayResponse> responses) {
        answer(request, responses, "For insiders");
    }

    private void answer(SayRequest request, StreamObserver<SayResponse> responses, String... sentences) {
        requests.add(request);
        for (String sentence : sentences) {
            responses.onNext(SayResponse.newBuilder().setFullSentence(sentence).build());
        }
        responses.onCompleted();
    }
}
