package dev.ballast.grpc.internal.stage.custom;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.blocking;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.PERMISSION_DENIED;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.call.CallInterceptor;
import dev.ballast.grpc.call.RpcResult;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import dev.ballast.grpc.scenario.v1.Request;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;

/** A function that takes its time: the call waits, and can be cancelled or time out meanwhile. */
public abstract class PendingInterceptorScenarios extends Scenarios {
    private final CompletableFuture<Boolean> verdict = new CompletableFuture<>();
    private final AtomicInteger asked = new AtomicInteger();
    private final List<Status.Code> outcomes = new CopyOnWriteArrayList<>();

    private final CallInterceptor check = (call, next) -> {
        CompletionStage<RpcResult> result = verdict.thenCompose(allowed -> {
            call.headers().put(Wire.NOTE, "checked");
            return allowed ? next.proceed() : next.fail(Status.PERMISSION_DENIED);
        });
        asked.incrementAndGet();
        return result.whenComplete((ended, error) -> outcomes.add(ended.status().getCode()));
    };

    protected PendingInterceptorScenarios(Transport transport) {
        super(transport);
    }

    private void awaitAsked() {
        Eventually.until("the function has been asked", () -> asked.get() > 0);
    }

    /** The check behind one permit and a timeout, for streams too. */
    private Caller startGuarded(Side side) {
        return rig.startVirtual(
                side, () -> chain(Chains.withOnePermit(Chains::guardingStreams), createInterceptor(check)));
    }

    @EveryCombination
    void nothingReachesTheHandlerUntilItGoesOn(Side side, Kind kind) {
        SentCall reply = rig.start(side, createInterceptor(check)).call(kind);
        awaitAsked();
        assertThat(service.runs()).isEmpty();

        verdict.complete(true);

        reply.expectOk("hi");
        assertThat(service.run(0).headers().getAll(Wire.NOTE)).containsExactly("checked");
        assertThat(service.run(0).thread()).isNotSameAs(Thread.currentThread());
    }

    @EveryCombination(except = {"UNARY", "SERVER_STREAM"})
    void requestsSentMeanwhileArriveInOrder(Side side, Kind kind) {
        OpenCall<Request> call = rig.start(side, createInterceptor(check))
                .open(kind)
                .send(Wire.request("a"))
                .send(Wire.request("b"));
        awaitAsked();

        verdict.complete(true);

        call.send(Wire.request("c")).halfClose().expectOk("a,b,c");
    }

    @EveryCombination
    void aLateRefusalKeepsEveryKindOfCallFromTheHandler(Side side, Kind kind) {
        SentCall reply = rig.start(side, createInterceptor(check)).call(kind);
        awaitAsked();

        verdict.complete(false);

        reply.expect(PERMISSION_DENIED).awaitEnd();
        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void aLateAnswerWakesEveryStub(Side side, Stub stub) {
        SentCall reply = rig.start(side, createInterceptor(check)).call(stub);
        awaitAsked();

        verdict.complete(false);

        reply.expect(PERMISSION_DENIED);
    }

    @EveryCombination
    void aCallThatIsCancelledOrTimesOutMeanwhileEndsAtOnceAndNeverRuns(Side side, Kind kind, boolean timesOut) {
        Status.Code code = timesOut ? DEADLINE_EXCEEDED : CANCELLED;
        Caller caller = startGuarded(side);
        SentCall reply = caller.call(kind, Wire.request("abandoned"));
        awaitAsked();

        if (timesOut) {
            rig.time().advance(ofSeconds(30));
        } else {
            reply.cancel();
        }
        reply.expect(code).awaitEnd();
        verdict.complete(true);

        Eventually.asserted(() -> assertThat(outcomes).containsExactly(code));
        caller.call(kind).expectOk("hi");
        assertThat(service.runs()).singleElement().extracting(Run::texts).isEqualTo(List.of("hi"));
    }

    @EveryCombination
    void theCallersDeadlineEndsTheWait(Side side, Stub stub) {
        rig.start(side, createInterceptor(check))
                .withDeadline(ofMillis(20))
                .call(stub)
                .expect(DEADLINE_EXCEEDED);

        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void itSeesACancellationThatComesWhileTheHandlerRuns(Side side, Kind kind) {
        service.script(holding());
        verdict.complete(true);
        SentCall reply = rig.start(side, createInterceptor(check)).call(kind);
        Run run = service.run(0);

        reply.cancel();

        run.awaitCancel();
        Eventually.asserted(() -> assertThat(outcomes).containsExactly(CANCELLED));
    }

    @EveryCombination
    @Tag(Without.BLOCKING_HANDLERS)
    void itSeesAnInnerTimeoutWhileTheHandlerIsBlocked(Side side) {
        service.script(blocking());
        verdict.complete(true);
        SentCall reply = rig.startVirtual(side, () -> chain(createInterceptor(check), createTimeoutInterceptor()))
                .call();
        Run run = service.run(0);

        rig.time().advance(ofSeconds(30));

        reply.expect(DEADLINE_EXCEEDED);
        assertThat(outcomes).containsExactly(DEADLINE_EXCEEDED);
        assertThat(run.hasReturned()).isFalse();
    }

    @EveryCombination
    void anAnswerWhileTheHandlerRunsCancelsTheHandler(Side side, Kind kind) {
        service.script(holding());
        SentCall reply = rig.start(
                        side,
                        createInterceptor((call, next) -> next.proceed()
                                .applyToEither(verdict.thenCompose(any -> next.fail(Status.ABORTED)), first -> first)))
                .call(kind);
        Run run = service.run(0);

        verdict.complete(false);

        reply.expect(ABORTED);
        run.awaitCancel();
    }

    @EveryCombination
    void aTimeoutEndsAFunctionThatSitsOnTheResult(Side side) {
        SentCall reply = rig.startVirtual(
                        side,
                        () -> chain(
                                createTimeoutInterceptor(),
                                createInterceptor((call, next) -> next.proceed().thenCompose(result -> {
                                    asked.incrementAndGet();
                                    return new CompletableFuture<RpcResult>();
                                }))))
                .call();
        awaitAsked();

        rig.time().advance(ofSeconds(30));

        assertThat(reply.expect(DEADLINE_EXCEEDED).messages()).isEmpty();
    }
}
