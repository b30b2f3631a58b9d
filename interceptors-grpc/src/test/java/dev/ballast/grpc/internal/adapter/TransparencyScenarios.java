package dev.ballast.grpc.internal.adapter;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Handler.throwing;
import static io.grpc.Status.Code.INTERNAL;
import static io.grpc.Status.Code.NOT_FOUND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.Eventually;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Needs;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListSet;
import org.junit.jupiter.api.Tag;
import org.slf4j.MDC;

/**
 * The same program with and without the chain. Witnesses stand on both sides of it; each sets the Context and the MDC
 * around some methods, and notes what it sees in all. The notes must be the same.
 */
@Tag(Needs.NEW_GRPC)
public abstract class TransparencyScenarios extends Scenarios {
    protected TransparencyScenarios(Transport transport) {
        super(transport);
    }

    /** Where the witness that a callback passes first sets its values. */
    protected enum Marking {
        NOWHERE,
        THE_START,
        THE_REST,
        EVERYWHERE
    }

    private static final Context.Key<String> MARK = Context.key("mark");
    private static final Set<String> STARTS = Set.of("startCall", "newCall", "start");

    /** Methods that the chain calls by itself, or that a handler calls rather than receives. Only their arguments count. */
    private static final Set<String> UNMARKED = Set.of(
            "request",
            "cancel",
            "setMessageCompression",
            "setCompression",
            "setOnReadyThreshold",
            "triggerEvent",
            "sendHeaders",
            "close");

    private static final class Notes {
        final Set<String> seen = new ConcurrentSkipListSet<>();

        Witness witness(String place, Side side, Marking marking) {
            return new Witness((method, argument, proceed) -> {
                boolean unmarked = UNMARKED.contains(method) || (side == Side.SERVER && method.equals("sendMessage"));
                // A client's listener is called from the inside, and all else from the outside.
                boolean first = place.equals(side == Side.CLIENT && method.startsWith("on") ? "inside" : "outside");
                // Whether a stream becomes ready before it ends is up to the transport.
                if (!method.equals("onReady") || side == Side.SERVER) {
                    seen.add(place + " " + method + "(" + argument.toString().strip() + ")"
                            + (unmarked ? "" : " " + MARK.get() + "/" + MDC.get("mark")));
                }
                boolean marks = switch (marking) {
                    case NOWHERE -> false;
                    case THE_START -> STARTS.contains(method);
                    case THE_REST -> !STARTS.contains(method);
                    case EVERYWHERE -> true;
                };
                if (!marks || !first || unmarked) {
                    proceed.run();
                    return;
                }
                try (MDC.MDCCloseable unused = MDC.putCloseable("mark", method)) {
                    Context.current().withValue(MARK, method).run(proceed);
                }
            });
        }

        void await(String part) {
            Eventually.until("a witness has seen " + part, () -> seen.stream().anyMatch(note -> note.startsWith(part)));
        }
    }

    private static RpcInterceptor chain(boolean withFunction) {
        RpcInterceptor guarding = createDefaultInterceptors(Chains::guardingStreams);
        return withFunction
                ? Interceptors.chain(
                        createInterceptor((call, next) ->
                                next.withValue(Context.key("own"), 1).proceed()),
                        guarding)
                : guarding;
    }

    @Tag(Without.SERVER)
    @EveryCombination
    void aServersHandlerCannotTell(Kind kind, Marking marking, boolean withFunction) {
        assertThat(serverNotes(kind, marking, chain(withFunction), false))
                .isEqualTo(serverNotes(kind, marking, null, false));
    }

    @Tag(Without.SERVER)
    @EveryCombination(except = {"NOWHERE", "THE_START", "THE_REST"})
    void norWhenItsCallerCancels(Kind kind, Marking marking) {
        assertThat(serverNotes(kind, marking, chain(false), true)).isEqualTo(serverNotes(kind, marking, null, true));
    }

    @Tag(Without.CLIENT)
    @EveryCombination
    void aClientsApplicationCannotTell(Kind kind, Marking marking, boolean withFunction) {
        assertThat(clientNotes(kind, marking, chain(withFunction), false))
                .isEqualTo(clientNotes(kind, marking, null, false));
    }

    @Tag(Without.CLIENT)
    @EveryCombination
    void norWhenItCancels(Kind kind) {
        assertThat(clientNotes(kind, Marking.NOWHERE, chain(false), true))
                .isEqualTo(clientNotes(kind, Marking.NOWHERE, null, true));
    }

    private Set<String> serverNotes(Kind kind, Marking marking, RpcInterceptor chain, boolean cancelled) {
        Notes notes = new Notes();
        ServerServiceDefinition handler = ServerServiceDefinition.builder(
                        kind.method().getServiceName())
                .addMethod(kind.method(), (call, headers) -> handle(call, notes, !cancelled))
                .build();
        Witness outside = notes.witness("outside", Side.SERVER, marking);
        List<ServerServiceDefinition> services =
                List.of(ServerInterceptors.intercept(handler, notes.witness("inside", Side.SERVER, marking)));

        SentCall reply = (chain == null ? rig.serve(services, outside) : rig.serve(services, outside, chain))
                .connect()
                .call(kind);

        // Not the witness, which notes the half-close before the handler has asked whether the call is cancelled.
        notes.await("handler ");
        if (cancelled) {
            reply.cancel();
        } else {
            notes.seen.add("caller " + reply.expectOk("done").headers().get(0).get(Wire.NOTE)
                    + reply.trailers().get(Wire.NOTE));
        }
        notes.await(cancelled ? "inside onCancel" : "inside onComplete");
        return notes.seen;
    }

    private static ServerCall.Listener<Request> handle(
            ServerCall<Request, Response> call, Notes notes, boolean answers) {
        call.setOnReadyThreshold(1024);
        call.setCompression("gzip");
        call.setMessageCompression(true);
        call.request(2);
        return new ServerCall.Listener<>() {
            @Override
            public void onHalfClose() {
                notes.seen.add("handler " + call.isCancelled() + call.getSecurityLevel()
                        + call.getMethodDescriptor().getFullMethodName());
                if (answers) {
                    call.sendHeaders(Wire.metadata(Wire.NOTE, "header"));
                    call.sendMessage(Wire.response("done"));
                    call.close(Status.OK, Wire.metadata(Wire.NOTE, "trailer"));
                }
            }
        };
    }

    private Set<String> clientNotes(Kind kind, Marking marking, RpcInterceptor chain, boolean cancelled) {
        Notes notes = new Notes();
        int run = service.runs().size();
        service.script(cancelled ? holding() : echo());
        Witness outside = notes.witness("outside", Side.CLIENT, marking);
        Witness inside = notes.witness("inside", Side.CLIENT, marking);
        Caller caller = chain == null
                ? rig.serve().connect(outside, inside)
                : rig.serve().connect(outside, chain, inside);

        ClientCall<Request, Response> call = caller.channel().newCall(kind.method(), CallOptions.DEFAULT);
        call.start(new ClientCall.Listener<>() {}, Wire.metadata(Wire.NOTE, "header"));
        call.setMessageCompression(false);
        call.request(2);
        call.sendMessage(Wire.request("hi"));
        call.halfClose();
        if (cancelled) {
            service.run(run);
            call.cancel("enough", null);
        }

        notes.await("inside onClose");
        notes.await("outside onClose");
        return notes.seen;
    }

    @Tag(Without.SERVER)
    @EveryCombination
    void anEventReachesTheAttemptThatTriggeredIt(Kind kind, boolean fromOutside) {
        Notes notes = new Notes();
        ServerInterceptor triggering = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                call.triggerEvent("token");
                return next.startCall(call, headers);
            }
        };
        Witness inside = notes.witness("inside", Side.SERVER, Marking.NOWHERE);
        service.script(holding());

        SentCall reply = (fromOutside
                        ? rig.serve(triggering, chain(false), inside)
                        : rig.serve(chain(false), triggering, inside))
                .connect()
                .call(kind);

        notes.await("inside onEvent(token)");
        service.run(0).reply("done");
        reply.expectOk("done");
    }

    @Tag(Without.SERVER)
    @EveryCombination
    void anOuterInterceptorFindsTheExceptionAndTheCallerDoesNot(boolean mapped, boolean thrown) {
        RuntimeException fault = new NoSuchElementException("password=hunter2");
        service.script(thrown ? throwing(fault) : run -> run.fail(fault));
        CompletableFuture<Status> closed = new CompletableFuture<>();
        ServerInterceptor outer = new ServerInterceptor() {
            @Override
            public <Q, R> ServerCall.Listener<Q> interceptCall(
                    ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
                return next.startCall(
                        new SimpleForwardingServerCall<>(call) {
                            @Override
                            public void close(Status status, Metadata trailers) {
                                closed.complete(status);
                                super.close(status, trailers);
                            }
                        },
                        headers);
            }
        };

        SentCall reply = rig.serve(outer, createErrorHandlerInterceptor(e -> {
                    if (mapped) {
                        e.map(NoSuchElementException.class, x -> Status.NOT_FOUND);
                    }
                }))
                .connect()
                .call();

        reply.expect(mapped ? NOT_FOUND : INTERNAL);
        assertThat(closed.join().getCause()).isSameAs(fault);
        assertThat(reply.status().getCause()).isNull();
        assertThat(reply.status() + reply.trailers().toString())
                .doesNotContain("hunter2")
                .doesNotContainIgnoringCase("throwable");
    }
}
