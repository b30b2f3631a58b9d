package dev.ballast.examples.demo;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.ErrorInfo;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.function.Consumer;

/** Puts in words what the client sees, and what happens inside the server. */
record Transcript(Consumer<String> out) {
    void heading(String text) {
        out.accept("");
        out.accept(text);
    }

    void line(String text) {
        out.accept("  " + text);
    }

    void client(String text) {
        line("client  " + text);
    }

    void server(String text) {
        line("server  " + text);
    }

    void event(ChainEvent event) {
        if (event instanceof ChainEvent.Retry retry) {
            server("attempt " + retry.attempt() + " failed with " + of(retry.status()) + "; next in "
                    + retry.delay().toMillis() + " ms");
        } else if (event instanceof ChainEvent.BreakerTransition transition) {
            server("breaker " + transition.from() + " -> " + transition.to());
        } else if (event instanceof ChainEvent.Fallback fallback) {
            server("fallback answers in place of " + of(fallback.status()));
        }
    }

    /** The client prints statuses, so only what it cannot see is worth a line. */
    void error(ErrorInfo failure) {
        if (!(failure.error() instanceof StatusRuntimeException)) {
            server("log: " + failure.error());
        }
    }

    static String of(Status status) {
        return status.getCode() + ": " + status.getDescription();
    }
}
