package dev.ballast.benchmarks.rpc;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createSerializerInterceptor;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Ruled;
import io.grpc.Status;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** Shows by its behaviour that a rig does a piece of work, so that no benchmark measures a guard that is off. */
public enum Proof {
    ECHOES,
    HIDES_EXCEPTIONS,
    SETS_DEADLINE,
    SHEDS,
    BREAKS,
    RETRIES,
    FALLS_BACK,
    VALIDATES,
    SPEAKS_JSON;

    private static final int MORE_THAN_ANY_LIMIT = 50;

    /** Tries each proof on a rig of its own, since some leave it unusable, and gives a fresh rig to measure. */
    public static Rig proven(Supplier<Rig> rigs, Proof... proofs) {
        for (Proof proof : proofs) {
            try (Rig rig = rigs.get()) {
                proof.require(rig);
            }
        }
        Rig rig = rigs.get();
        ECHOES.require(rig);
        return rig;
    }

    /** Throws unless the rig does this work. {@link #SHEDS} leaves it full, and {@link #BREAKS} leaves it open. */
    public void require(Rig rig) {
        checkState(holds(rig), "The variant does not do its work: %s", this);
    }

    private boolean holds(Rig rig) {
        return switch (this) {
            case ECHOES -> rig.stub().echo(EchoService.PLAIN).equals(EchoService.PLAIN);
            case HIDES_EXCEPTIONS -> code(rig, EchoService.Trick.THROW) == Status.Code.INTERNAL;
            case SETS_DEADLINE -> code(rig, EchoService.Trick.REQUIRE_DEADLINE) == Status.Code.OK;
            case SHEDS ->
                IntStream.range(0, MORE_THAN_ANY_LIMIT)
                        .anyMatch(call ->
                                rig.echo(EchoService.Trick.HANG.request()).isDone());
            case BREAKS ->
                IntStream.range(0, MORE_THAN_ANY_LIMIT)
                        .anyMatch(call -> code(rig, EchoService.Trick.FAIL) == Status.Code.UNAVAILABLE);
            case RETRIES -> code(rig, EchoService.Trick.FAIL_ONCE) == Status.Code.OK;
            case FALLS_BACK -> code(rig, EchoService.Trick.FAIL) == Status.Code.OK;
            case VALIDATES ->
                register(rig, EchoService.VALID) == Status.Code.OK
                        && register(rig, EchoService.INVALID) == Status.Code.INVALID_ARGUMENT;
            case SPEAKS_JSON ->
                rig.withClient(createSerializerInterceptor(json -> json.skipGrpcServices(false)))
                        .echo(EchoService.PLAIN)
                        .join()
                        .isOk();
        };
    }

    private static Status.Code code(Rig rig, EchoService.Trick trick) {
        return rig.echo(trick.request()).join().getCode();
    }

    private static Status.Code register(Rig rig, Ruled request) {
        return rig.send(EchoServiceGrpc.getRegisterMethod(), request).join().getCode();
    }
}
