package dev.ballast.grpc.internal.stage.errors;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createCircuitBreakerInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.throwing;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.FAILED_PRECONDITION;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OK;
import static io.grpc.Status.Code.OUT_OF_RANGE;
import static io.grpc.Status.Code.PERMISSION_DENIED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static io.grpc.Status.Code.UNKNOWN;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Any;
import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.protobuf.StatusProto;
import java.io.IOException;
import java.util.EnumSet;
import java.util.List;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.slf4j.event.Level;

/** What a caller learns of a failure. */
public abstract class ErrorHandlerScenarios extends Scenarios {
    protected ErrorHandlerScenarios(Transport transport) {
        super(transport);
    }

    /** How a handler's exception reaches grpc-java. */
    enum Route {
        THROWN,
        ON_ERROR,
        ANOTHER_THREAD
    }

    enum Wrapping {
        NONE,
        CHECKED,
        COMPLETION,
        EXECUTION,
        BOTH;

        Exception of(Status status, Metadata trailers) {
            return switch (this) {
                case NONE -> status.asRuntimeException(trailers);
                case CHECKED -> status.asException(trailers);
                case COMPLETION -> new CompletionException(status.asRuntimeException(trailers));
                case EXECUTION -> new ExecutionException(status.asException(trailers));
                case BOTH -> new CompletionException(EXECUTION.of(status, trailers));
            };
        }
    }

    private void failBy(Route route, Throwable error) {
        service.script(
                switch (route) {
                    case THROWN -> throwing(error);
                    case ON_ERROR -> run -> run.fail(error);
                    case ANOTHER_THREAD -> run -> rig.pool().execute(() -> run.fail(error));
                });
    }

    @EveryCombination
    void anUnexpectedExceptionReachesTheLogAndNeverTheWire(Kind kind, Route route) {
        failBy(route, new IllegalStateException("password=hunter2"));

        SentCall reply = rig.start(Side.SERVER, createDefaultInterceptors()).call(kind);

        reply.expect(INTERNAL, "Internal error");
        assertThat(reply.trailers() + " " + reply.headers()).doesNotContain("hunter2", "IllegalStateException");
        Logs.Line line = logs.await("password=hunter2");
        assertThat(line.level()).isEqualTo(Level.ERROR);
        assertThat(line.stack()).contains("anUnexpectedExceptionReachesTheLog");
        assertThat(line.text()).contains(kind.method().getFullMethodName());
    }

    @EveryCombination
    void errorsAndCheckedExceptionsAreHiddenToo(Route route) {
        Caller caller = rig.start(Side.SERVER, createErrorHandlerInterceptor());
        for (Throwable error : List.of(new StackOverflowError("secret"), new IOException("secret"))) {
            failBy(route, error);
            caller.call().expect(INTERNAL, "Internal error");
        }
    }

    @EveryCombination
    void aStatusExceptionKeepsItsCodeDescriptionAndTrailers(Route route, Wrapping wrapping) {
        failBy(route, wrapping.of(Status.NOT_FOUND.withDescription("no user"), Wire.metadata(Wire.NOTE, "kept")));

        SentCall reply = rig.start(Side.SERVER, createDefaultInterceptors()).call();

        assertThat(reply.expect(NOT_FOUND, "no user").trailers().getAll(Wire.NOTE))
                .containsExactly("kept");
    }

    @EveryCombination
    void aDeliberateUnknownKeepsItsDescriptionThoughItHasACause(Route route) {
        failBy(
                route,
                Status.UNKNOWN
                        .withDescription("said so")
                        .withCause(new IllegalStateException("secret"))
                        .asRuntimeException());

        rig.start(Side.SERVER, createDefaultInterceptors()).call().expect(UNKNOWN, "said so");
    }

    @EveryCombination
    void statusDetailsAndACustomTrailerArriveWhole(Side side, Kind kind) {
        com.google.rpc.Status details = com.google.rpc.Status.newBuilder()
                .setCode(FAILED_PRECONDITION.value())
                .setMessage("gesperrt: Größe")
                .addDetails(Any.pack(response("detail")))
                .build();
        failBy(Route.ON_ERROR, StatusProto.toStatusRuntimeException(details, Wire.metadata(Wire.NOTE, "kept")));

        SentCall reply = rig.start(side, createDefaultInterceptors(Chains::guardingStreams))
                .call(kind);

        assertThat(StatusProto.fromStatusAndTrailers(reply.status(), reply.trailers()))
                .isEqualTo(details);
        assertThat(reply.trailers().getAll(Wire.NOTE)).containsExactly("kept");
    }

    @EveryCombination
    void aSanitizableErrorSendsOnlyItsCodeAndClientMessage(Route route, boolean wrapped) {
        failBy(route, wrapped ? new CompletionException(new AccountLocked()) : new AccountLocked());

        SentCall reply = rig.start(Side.SERVER, createDefaultInterceptors()).call();

        reply.expect(PERMISSION_DENIED, "Account locked");
        assertThat(reply.trailers().toString()).doesNotContain("fraud");
    }

    @EveryCombination
    void theMostSpecificRuleMapsAnException(Route route) {
        Caller caller = rig.start(
                Side.SERVER,
                createErrorHandlerInterceptor(e -> e.map(
                                IllegalArgumentException.class,
                                error -> Status.INVALID_ARGUMENT.withDescription(error.getMessage()))
                        .map(NumberFormatException.class, error -> Status.OUT_OF_RANGE)
                        .map(RuntimeException.class, error -> Status.ABORTED)));

        failBy(route, new NumberFormatException());
        caller.call().expect(OUT_OF_RANGE);
        failBy(route, new IllegalThreadStateException("a subclass"));
        caller.call().expect(INVALID_ARGUMENT, "a subclass");
        failBy(route, new CompletionException(new NumberFormatException()));
        caller.call().expect(OUT_OF_RANGE);
        failBy(route, new IllegalStateException());
        caller.call().expect(ABORTED);
        failBy(route, Status.NOT_FOUND.asRuntimeException());
        caller.call().expect(NOT_FOUND);
        failBy(route, new IOException());
        caller.call().expect(INTERNAL, "Internal error");
    }

    @EveryCombination
    void aCheckedStatusExceptionKeepsItsStatusBesideARuleForAllExceptions(Route route) {
        Caller caller = rig.start(
                Side.SERVER, createErrorHandlerInterceptor(e -> e.map(Exception.class, error -> Status.ABORTED)));

        failBy(route, Status.NOT_FOUND.asException());

        caller.call().expect(NOT_FOUND);
    }

    @Test
    void theLogOfARuleThatThrowsHasBothExceptions() {
        service.script(throwing(new IllegalStateException("from the handler")));

        rig.start(
                        Side.SERVER,
                        createErrorHandlerInterceptor(e -> e.map(
                                IllegalStateException.class,
                                error -> Faults.raise(new AssertionError("from the rule")))))
                .call()
                .expect(INTERNAL);

        assertThat(logs.await("from the rule").text()).contains("from the handler");
    }

    @Test
    void aRuleThatThrowsOrNamesNoFailureLeavesTheHiddenError() {
        Caller caller = rig.start(
                Side.SERVER,
                createErrorHandlerInterceptor(
                        e -> e.map(IllegalStateException.class, error -> Faults.raise(new AssertionError("secret")))
                                .map(ArithmeticException.class, error -> null)
                                .map(SecurityException.class, error -> Status.OK)));

        for (Exception error :
                List.of(new IllegalStateException(), new ArithmeticException(), new SecurityException())) {
            service.script(throwing(error));
            caller.call(Kind.SERVER_STREAM).expect(INTERNAL, "Internal error");
        }
    }

    @EveryCombination
    void innerStagesJudgeAFailureByItsMappedCode(Route route) {
        Caller caller = rig.start(
                Side.SERVER,
                createDefaultInterceptors(o -> o.errorHandler(
                                e -> e.map(IllegalArgumentException.class, error -> Status.NOT_FOUND)
                                        .map(IllegalStateException.class, error -> Status.UNAVAILABLE))
                        .circuitBreaker(c -> c.threshold(1))
                        .retry(Chains::quickly)));

        failBy(route, new IllegalArgumentException());
        caller.call().expect(NOT_FOUND);
        caller.call().expect(NOT_FOUND);
        failBy(route, new IllegalStateException());
        caller.call().expect(UNAVAILABLE);

        assertThat(service.runs()).hasSize(2 + 4);
    }

    @Test
    void aMappedCodeAlsoHoldsForStagesJoinedByChain() {
        service.script(throwing(new IllegalArgumentException()));
        Caller caller = rig.start(
                Side.SERVER,
                chain(
                        createErrorHandlerInterceptor(
                                e -> e.map(IllegalArgumentException.class, error -> Status.NOT_FOUND)),
                        createCircuitBreakerInterceptor(c -> c.threshold(1))));

        caller.call().expect(NOT_FOUND);
        caller.call().expect(NOT_FOUND);
    }

    @Test
    void onAClientTheServersStatusesPassUnchanged() {
        Caller caller = rig.start(
                Side.CLIENT,
                createErrorHandlerInterceptor(e -> e.map(RuntimeException.class, error -> Status.ABORTED)));

        for (Status.Code code : EnumSet.complementOf(EnumSet.of(OK))) {
            service.script(failing(code, Wire.metadata(Wire.NOTE, "kept")));
            assertThat(caller.call().expect(code, Run.SCRIPTED).trailers().get(Wire.NOTE))
                    .isEqualTo("kept");
        }
    }

    @Test
    void withoutTheErrorHandlerAnExceptionIsUnknownAndStillUnsaid() {
        service.script(throwing(new IllegalStateException("password=hunter2")));

        SentCall reply = rig.start(Side.SERVER, createDefaultInterceptors(o -> o.errorHandler(false)))
                .call();

        assertThat(reply.expect(UNKNOWN).status().toString()).doesNotContain("hunter2");
    }

    @Test
    void aThrownExceptionIsNotMistakenForTheStatusThatCausedIt() {
        Exception downstream = Status.PERMISSION_DENIED
                .withDescription("secret")
                .asRuntimeException(Wire.metadata(Wire.NOTE, "secret"));
        Caller caller = rig.start(
                Side.SERVER, createErrorHandlerInterceptor(e -> e.map(IOException.class, error -> Status.ABORTED)));

        service.script(
                throwing(new IllegalStateException(downstream)),
                throwing(new IOException(downstream)),
                throwing(new AccountLocked().initCause(downstream)));

        for (Status.Code code : List.of(INTERNAL, ABORTED, PERMISSION_DENIED)) {
            SentCall reply = caller.call().expect(code);
            assertThat(reply.status() + " " + reply.trailers()).doesNotContain("secret");
        }
    }

    @Tag(Without.SERVER)
    @EveryCombination
    void aRuleCanSendDetails(boolean thrown) {
        com.google.rpc.Status rich = com.google.rpc.Status.newBuilder()
                .setCode(Status.Code.FAILED_PRECONDITION.value())
                .setMessage("Out of stock")
                .addDetails(Any.pack(Wire.response("sku-1")))
                .build();
        RuntimeException fault = new NumberFormatException("a secret");
        service.script(thrown ? throwing(fault) : run -> run.fail(fault));

        SentCall reply = rig.start(
                        Side.SERVER,
                        createErrorHandlerInterceptor(e -> e.map(RuntimeException.class, x -> Status.ABORTED)
                                .mapToException(
                                        IllegalArgumentException.class,
                                        x -> StatusProto.toStatusRuntimeException(rich))))
                .call();

        assertThat(StatusProto.fromStatusAndTrailers(reply.status(), reply.trailers()))
                .isEqualTo(rich);
    }

    @Tag(Without.SERVER)
    @Test
    void aClassHasOneRuleAndOneThatGivesNoStatusExceptionHidesTheFailure() {
        service.script(
                throwing(new IllegalStateException("a secret")), throwing(new IllegalArgumentException("a secret")));
        Caller caller = rig.start(
                Side.SERVER,
                createErrorHandlerInterceptor(e -> e.map(IllegalStateException.class, x -> Status.ABORTED)
                        .mapToException(IllegalStateException.class, x -> x)
                        .mapToException(IllegalArgumentException.class, x -> Status.ABORTED.asException())
                        .map(IllegalArgumentException.class, x -> Status.NOT_FOUND)));

        caller.call().expect(Status.Code.INTERNAL, "Internal error");
        caller.call().expect(Status.Code.NOT_FOUND);
    }
}
