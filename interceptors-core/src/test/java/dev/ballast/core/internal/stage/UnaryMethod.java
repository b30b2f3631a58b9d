package dev.ballast.core.internal.stage;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.MethodInfo;

/** An idempotent unary method whose responses are strings. */
public record UnaryMethod(Side side) implements MethodInfo {
    @Override
    public String name() {
        return "test.Service/Method";
    }

    @Override
    public String label() {
        return name();
    }

    @Override
    public boolean streamsRequests() {
        return false;
    }

    @Override
    public boolean streamsResponses() {
        return false;
    }

    @Override
    public boolean idempotent() {
        return true;
    }

    @Override
    public boolean isResponse(Object message) {
        return message instanceof String;
    }
}
