package dev.ballast.grpc.internal.stage.custom;

import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createClientMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.Interceptors.createMethodFilterInterceptor;
import static dev.ballast.grpc.Interceptors.createRetryInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static io.grpc.Status.Code.ABORTED;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.PERMISSION_DENIED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.call.CallInterceptor;
import dev.ballast.grpc.call.RpcResult;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import io.grpc.Context;
import io.grpc.Grpc;
import io.grpc.Status;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/** What an interceptor that is one function can see and do. */
public abstract class CustomInterceptorScenarios extends Scenarios {
    private final List<Object> seen = new CopyOnWriteArrayList<>();

    protected CustomInterceptorScenarios(Transport transport) {
        super(transport);
    }

    private Caller start(Side side, CallInterceptor function) {
        return rig.start(side, chain(createErrorHandlerInterceptor(), createInterceptor(function)));
    }

    @EveryCombination
    void itReadsTheMethodSideAndHeaders(Side side, Kind kind) {
        start(side, (call, next) -> {
                    seen.addAll(List.of(
                            call.method(),
                            call.descriptor().getType(),
                            call.side().name(),
                            call.headers().get(Wire.NOTE),
                            call.attributes().get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR) != null));
                    return next.proceed();
                })
                .withHeader(Wire.NOTE, "sent")
                .call(kind)
                .expectOk("hi");

        assertThat(seen)
                .containsExactly(
                        kind.method().getFullMethodName(),
                        kind.method().getType(),
                        side.name(),
                        "sent",
                        side == Side.SERVER);
    }

    @EveryCombination
    void aHeaderThatItAddsReachesTheHandler(Side side, Kind kind) {
        start(side, (call, next) -> {
                    call.headers().put(Wire.NOTE, "added");
                    return next.proceed();
                })
                .call(kind)
                .expectOk("hi");

        assertThat(service.run(0).headers().getAll(Wire.NOTE)).containsExactly("added");
    }

    @EveryCombination
    void insideARetryItAddsOneFreshHeaderToEachAttempt(Side side, Stub stub) {
        service.script(failing(UNAVAILABLE), echo());
        AtomicInteger tokens = new AtomicInteger();

        rig.start(side, chain(createRetryInterceptor(Chains::quickly), createInterceptor((call, next) -> {
                    call.headers().put(Wire.NOTE, "token-" + tokens.incrementAndGet());
                    return next.proceed();
                })))
                .call(stub)
                .expectOk("hi");

        assertThat(service.run(0).headers().getAll(Wire.NOTE)).containsExactly("token-1");
        assertThat(service.run(1).headers().getAll(Wire.NOTE)).containsExactly("token-2");
    }

    @EveryCombination
    void itAnswersByItself(Side side, Kind kind) {
        start(side, (call, next) -> next.respond(Wire.response("mine")))
                .call(kind)
                .expectOk("mine");

        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void itFailsTheCallWithAStatusAndTrailers(Side side, Kind kind) {
        SentCall reply = start(
                        side,
                        (call, next) -> next.fail(Status.PERMISSION_DENIED.withDescription("no"))
                                .whenComplete(
                                        (result, error) -> result.trailers().put(Wire.NOTE, "why")))
                .call(kind)
                .expect(PERMISSION_DENIED, "no")
                .expectTrailersOnly();

        assertThat(reply.trailers().getAll(Wire.NOTE)).containsExactly("why");
        assertThat(service.runs()).isEmpty();
    }

    @EveryCombination
    void itSeesTheOutcomeAndAddsATrailer(Side side, Kind kind) {
        service.script(echo(), failing(NOT_FOUND, Wire.metadata(Wire.NOTE, "inner")));
        Caller caller = start(
                side,
                (call, next) -> next.proceed().thenApply(result -> {
                    result.trailers().put(Wire.NOTE, "saw " + result.status().getCode());
                    return result;
                }));

        assertThat(caller.call(kind).expectOk("hi").trailers().getAll(Wire.NOTE))
                .containsExactly("saw OK");
        assertThat(caller.call(kind).expect(NOT_FOUND).trailers().getAll(Wire.NOTE))
                .containsExactly("inner", "saw NOT_FOUND");
    }

    @EveryCombination
    void itReplacesAFailure(Side side, Kind kind) {
        service.script(failing(NOT_FOUND), failing(ABORTED));
        Caller caller = start(
                side,
                (call, next) -> next.proceed()
                        .thenCompose(result -> result.status().getCode() == NOT_FOUND
                                ? next.respond(Wire.response("default"))
                                : next.fail(Status.UNAVAILABLE)));

        caller.call(kind).expectOk("default");
        caller.call(kind).expect(UNAVAILABLE);
    }

    @EveryCombination(except = {"SERVER_STREAM", "BIDI"})
    void aSingleResponseThatItReplacesNeverReachesTheCaller(Side side, Kind kind) {
        start(side, (call, next) -> next.proceed().thenCompose(result -> next.respond(Wire.response("instead"))))
                .call(kind)
                .expectOk("instead");
        SentCall denied = start(
                        side, (call, next) -> next.proceed().thenCompose(result -> next.fail(Status.PERMISSION_DENIED)))
                .call(kind);

        assertThat(denied.expect(PERMISSION_DENIED).messages()).isEmpty();
    }

    @EveryCombination
    void aContextValueReachesEverythingInside(Side side, Kind kind) {
        Context.Key<String> user = Context.key("user");

        rig.start(
                        side,
                        chain(
                                createInterceptor((call, next) ->
                                        next.withValue(user, "ann").proceed()),
                                createDefaultInterceptors()),
                        new Tap(headers -> seen.add(String.valueOf(user.get()))))
                .call(kind)
                .expectOk("hi");

        assertThat(seen).containsExactly("ann");
        assertThat(user.get(service.run(0).context())).isEqualTo(side == Side.SERVER ? "ann" : null);
    }

    @EveryCombination
    void whatItThrowsIsTreatedAsAHandlersException(Side side, Kind kind) {
        Caller caller = start(side, (call, next) -> switch (call.headers().get(Wire.NOTE)) {
            case "status" -> throw Status.NOT_FOUND.asException();
            case "later" -> CompletableFuture.failedStage(Status.ABORTED.asException());
            default -> throw new AssertionError("secret");
        });

        caller.withHeader(Wire.NOTE, "status").call(kind).expect(NOT_FOUND);
        caller.withHeader(Wire.NOTE, "later").call(kind).expect(ABORTED);
        caller.withHeader(Wire.NOTE, "error").call(kind).expect(INTERNAL, "Internal error");

        logs.await("secret");
        assertThat(service.runs()).isEmpty();
    }

    /** Mistakes in a function, and what the log says of each. */
    enum Misuse {
        RETURNS_NULL("returned null"),
        COMPLETES_WITH_NULL("not one that next gave"),
        PROCEEDS_TWICE("next.proceed was called after next.proceed"),
        FILTERS_TOO_LATE("next.onRequest was called after next.proceed"),
        BLOCKS("must not wait for next.proceed()"),
        FAILS_WITH_OK("other than OK"),
        RESPONDS_WITH_ANOTHER_TYPE("of the response type of");

        final String complaint;

        Misuse(String complaint) {
            this.complaint = complaint;
        }
    }

    @EveryCombination
    void aMistakeFailsTheCallBeforeTheHandlerAndIsNamedInTheLog(Side side, Misuse misuse) {
        start(side, (call, next) -> switch (misuse) {
                    case RETURNS_NULL -> null;
                    case COMPLETES_WITH_NULL -> CompletableFuture.completedStage(null);
                    case PROCEEDS_TWICE -> next.proceed().applyToEither(next.proceed(), result -> result);
                    case FILTERS_TOO_LATE -> {
                        CompletionStage<RpcResult> result = next.proceed();
                        next.onRequest(request -> request);
                        yield result;
                    }
                    case BLOCKS ->
                        CompletableFuture.completedStage(
                                next.proceed().toCompletableFuture().get());
                    case FAILS_WITH_OK -> next.fail(Status.OK);
                    case RESPONDS_WITH_ANOTHER_TYPE -> next.respond(Wire.request("not a response"));
                })
                .call()
                .expect(INTERNAL, "Internal error");

        logs.await(misuse.complaint);
        assertThat(service.runs()).isEmpty();
    }

    private RpcInterceptor noting(String name) {
        return createInterceptor((call, next) -> {
            seen.add(name);
            return next.proceed().whenComplete((result, error) -> seen.add("/" + name));
        });
    }

    @EveryCombination
    void severalRunInReadingOrderInAFilterAmongOtherInterceptors(Side side, Kind kind) {
        Tap foreign = new Tap(headers -> seen.add("foreign"));
        var filter = Map.of(
                "*",
                List.of(chain(noting("a"), noting("b")), foreign),
                kind.method().getFullMethodName(),
                List.of(noting("c")),
                AdminServiceGrpc.SERVICE_NAME + "/*",
                List.of(noting("never")));
        Caller caller = side == Side.SERVER
                ? rig.serve(createMethodFilterInterceptor(filter)).connect()
                : rig.serve().connect(createClientMethodFilterInterceptor(filter));

        caller.call(kind).expectOk("hi");

        assertThat(seen).containsExactly("a", "b", "foreign", "c", "/c", "/b", "/a");
    }
}
