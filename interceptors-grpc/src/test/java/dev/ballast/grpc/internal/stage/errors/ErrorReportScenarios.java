package dev.ballast.grpc.internal.stage.errors;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Handler.throwing;
import static dev.ballast.grpc.scenario.harness.Wire.response;
import static io.grpc.Status.Code.ALREADY_EXISTS;
import static io.grpc.Status.Code.DATA_LOSS;
import static io.grpc.Status.Code.FAILED_PRECONDITION;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OUT_OF_RANGE;
import static io.grpc.Status.Code.PERMISSION_DENIED;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAUTHENTICATED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.ballast.core.ErrorInfo;
import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Logs;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import io.grpc.Metadata;
import io.grpc.Status;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.slf4j.event.Level;

/** What the log and {@code onError} learn of a failure. */
public abstract class ErrorReportScenarios extends Scenarios {
    protected ErrorReportScenarios(Transport transport) {
        super(transport);
    }

    private final List<ErrorInfo> reports = new CopyOnWriteArrayList<>();

    private ErrorInfo onlyReport() {
        Eventually.until("onError has run", () -> !reports.isEmpty());
        assertThat(reports).hasSize(1);
        return reports.get(0);
    }

    @EveryCombination
    void onErrorReplacesTheLoggingAndGetsTheWholeFailure(Kind kind) {
        AccountLocked error = new AccountLocked();
        service.script(throwing(error));

        rig.start(Side.SERVER, createErrorHandlerInterceptor(e -> e.onError(reports::add)))
                .call(kind)
                .awaitEnd();

        ErrorInfo report = onlyReport();
        assertThat(report.method()).isEqualTo(kind.method().getFullMethodName());
        assertThat(report.error()).isSameAs(error);
        assertThat(report.code()).isEqualTo(PERMISSION_DENIED);
        assertThat(report.serverDetails()).containsExactly(entry("fraudScore", 97));
        assertThat(report.stack()).contains("onErrorReplacesTheLogging");
        assertThat(logs.lines()).isEmpty();
    }

    @EveryCombination
    void onErrorHearsOnceOfAFailedCallAndNeverOfASuccess(Side side) {
        service.script(echo(), failing(UNAVAILABLE));
        Caller caller = rig.start(
                side,
                createDefaultInterceptors(
                        o -> o.errorHandler(e -> e.onError(reports::add)).retry(Chains::quickly)));

        caller.call().expectOk("hi");
        caller.call().awaitEnd();

        assertThat(onlyReport().code()).isEqualTo(UNAVAILABLE);
    }

    @Test
    void anExceptionThatAFallbackAnswersIsStillReported() {
        IllegalStateException error = new IllegalStateException("swallowed");
        service.script(throwing(error));

        rig.start(
                        Side.SERVER,
                        createDefaultInterceptors(o -> o.errorHandler(e -> e.onError(reports::add))
                                .fallback(f -> f.handler((call, status) -> response("spare")))))
                .call()
                .expectOk("spare");

        assertThat(onlyReport().error()).isSameAs(error);
    }

    @Test
    void anExceptionThatARetryOvercomesIsStillReported() {
        IllegalStateException error = new IllegalStateException("swallowed");
        service.script(throwing(error), echo());

        rig.start(
                        Side.SERVER,
                        createDefaultInterceptors(o -> o.errorHandler(e -> e.onError(reports::add))
                                .retry(r -> Chains.quickly(r).retryableCodes(INTERNAL))))
                .call()
                .expectOk("hi");

        assertThat(onlyReport().error()).isSameAs(error);
    }

    @Test
    void withoutIncludeStackTraceTheLogHasTheTextAndNoStack() {
        service.script(throwing(new IllegalStateException("disk full")));

        rig.start(Side.SERVER, createErrorHandlerInterceptor(e -> e.includeStackTrace(false)))
                .call()
                .awaitEnd();

        assertThat(logs.await("disk full").text()).doesNotContain("withoutIncludeStackTrace");
    }

    @Test
    void withoutIncludeStackTraceOnErrorGetsNoStack() {
        service.script(throwing(new IllegalStateException()));

        rig.start(
                        Side.SERVER,
                        createErrorHandlerInterceptor(
                                e -> e.includeStackTrace(false).onError(reports::add)))
                .call();

        assertThat(onlyReport().stack()).isNull();
    }

    @Test
    void withoutLogErrorsNothingIsLogged() {
        service.script(throwing(new IllegalStateException()));

        rig.start(Side.SERVER, createErrorHandlerInterceptor(e -> e.logErrors(false)))
                .call()
                .awaitEnd()
                .expect(INTERNAL);

        assertThat(logs.lines()).isEmpty();
    }

    @EveryCombination
    void aServersErrorIsAWarningOnlyOnTheServer(Side side) {
        service.script(failing(UNAVAILABLE));

        rig.start(side, createErrorHandlerInterceptor()).call().awaitEnd();

        assertThat(logs.await("failed with UNAVAILABLE").level())
                .isEqualTo(side == Side.SERVER ? Level.WARN : Level.DEBUG);
    }

    @Test
    void theCauseOfAHandlersStatusReachesTheLog() {
        service.script(
                run -> run.call().close(Status.INTERNAL.withCause(new IOException("disk full")), new Metadata()));

        rig.start(Side.SERVER, createErrorHandlerInterceptor()).call().awaitEnd();

        assertThat(logs.await("failed with INTERNAL").text()).contains("disk full");
    }

    @Test
    void serverDetailsReachTheLog() {
        service.script(throwing(new AccountLocked()));

        rig.start(Side.SERVER, createErrorHandlerInterceptor()).call().awaitEnd();

        assertThat(logs.await("fraudScore").text()).contains("97");
    }

    @EveryCombination
    @Tag(Needs.RULES)
    void callersMistakesLogAtDebug(Side side) {
        Caller caller = rig.start(side, createDefaultInterceptors());

        for (Status.Code code : List.of(
                NOT_FOUND, ALREADY_EXISTS, PERMISSION_DENIED, UNAUTHENTICATED, FAILED_PRECONDITION, OUT_OF_RANGE)) {
            service.script(failing(code));
            caller.call().awaitEnd();
            assertThat(logs.await(code.name()).level()).isEqualTo(Level.DEBUG);
        }
        caller.call(Kind.UNARY, Wire.INVALID).awaitEnd();

        assertThat(logs.await("INVALID_ARGUMENT").level()).isEqualTo(Level.DEBUG);
        assertThat(logs.aboveDebug()).isEmpty();
    }

    @EveryCombination
    void theBulkheadsRefusalsAndTheTimeoutLogAtDebug(Side side) {
        service.script(holding());
        Caller caller = rig.startVirtual(
                side,
                () -> createDefaultInterceptors(
                        o -> o.bulkhead(b -> b.capacity(1).queueSize(0))));
        SentCall running = caller.call().awaitArrival();

        caller.call().expect(RESOURCE_EXHAUSTED);
        rig.time().advance(ofSeconds(30));
        running.awaitEnd();

        assertThat(logs.await("RESOURCE_EXHAUSTED").level()).isEqualTo(Level.DEBUG);
        assertThat(logs.await("DEADLINE_EXCEEDED").level()).isEqualTo(Level.DEBUG);
    }

    @EveryCombination
    void anOpenBreakersRefusalsLogAtDebug(Side side) {
        service.script(failing(DATA_LOSS));
        Caller caller = rig.start(side, createDefaultInterceptors(o -> o.circuitBreaker(c -> c.threshold(1))));
        caller.call().awaitEnd();

        caller.call().expect(UNAVAILABLE);

        assertThat(logs.await("UNAVAILABLE").level()).isEqualTo(Level.DEBUG);
    }

    @Test
    void aDescriptionCannotForgeALogLine() {
        service.script(run -> run.fail(
                Status.NOT_FOUND.withDescription("no " + run.texts().get(0)).asRuntimeException()));

        rig.start(Side.SERVER, createErrorHandlerInterceptor())
                .call("x\r\nERROR forged")
                .awaitEnd();

        Logs.Line line = logs.await("NOT_FOUND");
        assertThat(line.message() + line.values()).doesNotContain("\n", "\r");
        assertThat(line.text()).doesNotContain("\nERROR forged");
    }

    @Test
    @Tag(Without.SERVER)
    void aFailureWithoutADescriptionIsLoggedAsHavingNone() {
        service.script(run -> run.call().close(Status.NOT_FOUND, new Metadata()));

        rig.start(Side.SERVER, createErrorHandlerInterceptor()).call().awaitEnd();

        assertThat(logs.await("NOT_FOUND").message()).endsWith("failed with NOT_FOUND: no description");
    }
}
