package dev.ballast.grpc.scenario.harness;

import io.grpc.Metadata;
import io.grpc.Status;

/** One step of a {@link ScriptedService}'s script. It runs once all of a call's requests have arrived. */
@FunctionalInterface
public interface Handler {
    void handle(Run run);

    /** Answers with the requests' texts, joined by commas. */
    static Handler echo() {
        return run -> run.reply(String.join(",", run.texts()));
    }

    /** Fails with the code, and the description {@code scripted}. */
    static Handler failing(Status.Code code) {
        return run -> run.fail(code);
    }

    static Handler failing(Status.Code code, Metadata trailers) {
        return run -> {
            Metadata copy = new Metadata();
            copy.merge(trailers);
            run.fail(code.toStatus().withDescription(Run.SCRIPTED).asRuntimeException(copy));
        };
    }

    /** Throws, a checked exception too. */
    static Handler throwing(Throwable error) {
        return run -> Faults.raise(error);
    }

    /** Returns without an answer, which the test gives through the {@link Run}. */
    static Handler holding() {
        return run -> {};
    }

    /** Blocks its thread until {@link Run#unblock()}, then echoes. */
    static Handler blocking() {
        return run -> {
            run.block();
            echo().handle(run);
        };
    }
}
