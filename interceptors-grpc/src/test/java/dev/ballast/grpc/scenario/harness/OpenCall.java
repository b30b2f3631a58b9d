package dev.ballast.grpc.scenario.harness;

import io.grpc.stub.StreamObserver;

/** A call whose stream of requests is still open. */
public record OpenCall<Q>(StreamObserver<Q> requests, SentCall reply) {
    public OpenCall<Q> send(Q request) {
        requests.onNext(request);
        return this;
    }

    public SentCall halfClose() {
        requests.onCompleted();
        return reply;
    }
}
