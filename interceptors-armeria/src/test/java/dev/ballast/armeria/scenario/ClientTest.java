package dev.ballast.armeria.scenario;

import static dev.ballast.armeria.ArmeriaInterceptors.grpcServiceBuilder;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createTimeoutInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.harness.Wire.NOTE;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.UNAVAILABLE;
import static io.grpc.Status.Code.UNKNOWN;
import static org.assertj.core.api.Assertions.assertThat;

import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.util.SafeCloseable;
import com.linecorp.armeria.server.ServiceRequestContext;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Stub;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** The chain on Armeria's client. */
@SuppressWarnings("try")
class ClientTest extends ArmeriaScenarios {
    private final RpcInterceptor retrying = createDefaultInterceptors(o -> o.retry(Chains::quickly));

    private Caller connect(Clients clients, RpcInterceptor chain) {
        return rig.serveOn(new MixedTransport(Servers.grpcJava(), clients), List.of(service.bindService()))
                .connect(chain);
    }

    @EveryCombination
    void aShorterResponseTimeoutDoesNotCutTheChains(Stub stub) {
        service.script(holding());
        Clients impatient = Clients.armeria(client -> client.responseTimeoutMillis(20));

        connect(impatient, createTimeoutInterceptor(t -> t.duration(Duration.ofMillis(300))))
                .call(stub)
                .expect(DEADLINE_EXCEEDED, "Request timeout after 300ms");
    }

    @Test
    void theResponseTimeoutStandsWhereTheChainHasNone() {
        service.script(holding());
        int port = serve(GrpcService.builder().useClientTimeoutHeader(false), http -> http.requestTimeoutMillis(0));

        connect(port, Clients.armeria(client -> client.responseTimeoutMillis(100)), retrying)
                .call(Kind.BIDI)
                .expect(DEADLINE_EXCEEDED);
    }

    @Test
    void aServersOwnTimeoutArrivesUnchanged() {
        service.script(holding());
        int port = serve(grpcServiceBuilder(createTimeoutInterceptor(t -> t.duration(Duration.ofMillis(50)))));

        connect(port, MixedTransport.ARMERIA, retrying).call().expect(DEADLINE_EXCEEDED, "Request timeout after 50ms");
    }

    @EveryCombination
    @SuppressWarnings("FutureReturnValueIgnored")
    void aDroppedConnectionIsRetriedThoughArmeriaCallsItUnknown(boolean chained) {
        // Closing from the head of the pipeline sends no GOAWAY.
        service.script(
                run -> ServiceRequestContext.current()
                        .log()
                        .partial()
                        .channel()
                        .pipeline()
                        .firstContext()
                        .close(),
                echo());
        int port = serve(GrpcService.builder());

        if (chained) {
            connect(port, MixedTransport.ARMERIA, retrying).call().expectOk("hi");
        } else {
            connect(port, MixedTransport.ARMERIA).call().expect(UNKNOWN);
        }
    }

    @Test
    void everyAttemptBelongsToTheRequestThatMadeTheCall() {
        service.script(failing(UNAVAILABLE), echo());
        List<Object> roots = new CopyOnWriteArrayList<>();
        Caller caller = connect(
                Clients.armeria(client -> client.decorator((next, ctx, request) -> {
                    roots.add(ctx.root());
                    return next.execute(ctx, request);
                })),
                retrying);
        ServiceRequestContext request = ServiceRequestContext.of(HttpRequest.of(HttpMethod.GET, "/"));

        SentCall reply;
        try (SafeCloseable current = request.push()) {
            reply = caller.call();
        }

        reply.expectOk("hi");
        assertThat(roots).containsExactly(request, request);
    }

    @Test
    void armeriasThreadLocalHeadersReachEveryAttempt() {
        service.script(failing(UNAVAILABLE), echo());
        Caller caller = connect(MixedTransport.ARMERIA, retrying);

        try (SafeCloseable header = com.linecorp.armeria.client.Clients.withHeader(NOTE.name(), "local")) {
            caller.call().expectOk("hi");
        }

        assertThat(service.runs()).map(run -> run.headers().get(NOTE)).containsExactly("local", "local");
    }

    @Test
    void theCacheGivesNobodyAnAnswerToAnothersThreadLocalHeaders() {
        service.script(run -> run.reply("for " + run.headers().get(NOTE)));
        Caller caller = connect(
                MixedTransport.ARMERIA, Interceptors.createCacheInterceptor(c -> c.staleTime(Duration.ofHours(1))));

        for (String user : List.of("alice", "bob")) {
            try (SafeCloseable header = com.linecorp.armeria.client.Clients.withHeader(NOTE.name(), user)) {
                caller.call(ScenarioServiceGrpc.getReadMethod()).expectOk("for " + user);
            }
        }
        caller.call(ScenarioServiceGrpc.getReadMethod()).expectOk("for null");
        caller.call(ScenarioServiceGrpc.getReadMethod()).expectOk("for null");

        assertThat(service.runs()).as("only the last call is a hit").hasSize(3);
    }

    @Test
    void aMutationUnderThreadLocalHeadersSetsNobodysEntry() {
        service.script(run -> run.reply("for " + run.headers().get(NOTE)));
        Caller caller = connect(
                MixedTransport.ARMERIA,
                Interceptors.createCacheInterceptor(c -> c.sets(
                        ScenarioServiceGrpc.getPutMethod(),
                        ScenarioServiceGrpc.getReadMethod(),
                        response -> Wire.request("hi"),
                        response -> response)));

        try (SafeCloseable header = com.linecorp.armeria.client.Clients.withHeader(NOTE.name(), "alice")) {
            caller.call(ScenarioServiceGrpc.getPutMethod()).expectOk("for alice");
        }

        caller.call(ScenarioServiceGrpc.getReadMethod()).expectOk("for null");
    }

    @Test
    void aWaiterOnADirectExecutorGoesOutWithoutTheHeadersOfTheCallBeforeIt() {
        service.script(holding(), run -> run.reply("for " + run.headers().get(NOTE)));
        Caller caller = connect(MixedTransport.ARMERIA, Chains.withOnePermit(o -> o.executor(Runnable::run)));
        SentCall holder = caller.call();
        service.run(0);
        SentCall waiter = caller.call();

        try (SafeCloseable header = com.linecorp.armeria.client.Clients.withHeader(NOTE.name(), "alice")) {
            holder.cancel();
        }

        waiter.expectOk("for null");
    }
}
