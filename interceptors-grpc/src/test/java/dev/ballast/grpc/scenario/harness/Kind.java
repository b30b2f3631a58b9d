package dev.ballast.grpc.scenario.harness;

import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.MethodDescriptor;

/** The four kinds of call. */
public enum Kind {
    UNARY,
    SERVER_STREAM,
    CLIENT_STREAM,
    BIDI;

    public MethodDescriptor<Request, Response> method() {
        return switch (this) {
            case UNARY -> ScenarioServiceGrpc.getUnaryMethod();
            case SERVER_STREAM -> ScenarioServiceGrpc.getServerStreamMethod();
            case CLIENT_STREAM -> ScenarioServiceGrpc.getClientStreamMethod();
            case BIDI -> ScenarioServiceGrpc.getBidiMethod();
        };
    }
}
