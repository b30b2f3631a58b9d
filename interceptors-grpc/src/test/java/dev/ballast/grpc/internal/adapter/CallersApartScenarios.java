package dev.ballast.grpc.internal.adapter;

import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createInterceptor;
import static dev.ballast.grpc.scenario.harness.Handler.echo;
import static dev.ballast.grpc.scenario.harness.Handler.failing;
import static dev.ballast.grpc.scenario.harness.Handler.holding;
import static dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc.getReadMethod;
import static io.grpc.Status.Code.UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Chains;
import dev.ballast.grpc.scenario.harness.EveryCombination;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Tap;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.harness.Without;
import io.grpc.Context;
import io.micrometer.context.ContextRegistry;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What a thread holds follows its own call across each wait, and never reaches another's. */
public abstract class CallersApartScenarios extends Scenarios {
    protected CallersApartScenarios(Transport transport) {
        super(transport);
    }

    protected enum UsersExecutor {
        DIRECT,
        COPYING
    }

    private static final ThreadLocal<String> PRINCIPAL = new ThreadLocal<>();

    private final List<String> seen = new CopyOnWriteArrayList<>();
    private final Tap watching = new Tap(headers -> seen.add(String.valueOf(PRINCIPAL.get())));

    private static void as(String user, Runnable work) {
        PRINCIPAL.set(user);
        try {
            work.run();
        } finally {
            PRINCIPAL.remove();
        }
    }

    @AfterEach
    protected void unregister() {
        ContextRegistry.getInstance().removeThreadLocalAccessor("principal");
    }

    @EveryCombination
    void aWaiterNeverRunsAsTheCallerWhoFreedItsPermit(Side side, UsersExecutor kind) {
        Executor executor = kind == UsersExecutor.DIRECT
                ? Runnable::run
                : task -> {
                    String asking = PRINCIPAL.get();
                    rig.pool().execute(() -> as(asking, task));
                };
        service.script(holding(), echo());
        Caller caller = rig.start(side, Chains.withOnePermit(o -> o.executor(executor)), watching);
        SentCall holder = caller.call().awaitArrival();
        Run first = service.run(0).awaitReturn();
        SentCall waiter = caller.call().awaitArrival();

        as("ann", side == Side.SERVER ? () -> first.reply("done") : holder::cancel);

        waiter.expectOk("hi");
        assertThat(seen).containsExactly("null", "null");
    }

    @EveryCombination
    void aRegisteredThreadLocalAndTheClassLoaderFollowTheCallThroughQueueAndBackoff(Side side) throws IOException {
        ContextRegistry.getInstance().registerThreadLocalAccessor("principal", PRINCIPAL);
        try (URLClassLoader loader =
                new URLClassLoader("application", new URL[0], getClass().getClassLoader())) {
            Witness outer = new Witness((method, argument, proceed) -> as("ann", () -> {
                Thread thread = Thread.currentThread();
                ClassLoader before = thread.getContextClassLoader();
                thread.setContextClassLoader(loader);
                proceed.run();
                thread.setContextClassLoader(before);
            }));
            Tap inner = new Tap(headers -> seen.add(PRINCIPAL.get() + "/"
                    + Thread.currentThread().getContextClassLoader().getName()));
            RpcInterceptor chain = Chains.withOnePermit(o -> o.retry(Chains::quickly));
            service.script(holding(), failing(UNAVAILABLE), echo());
            Caller caller = side == Side.SERVER
                    ? rig.serve(outer, chain, inner).connect()
                    : rig.serve().connect(outer, chain, inner);
            caller.call().awaitArrival();
            Run first = service.run(0);
            SentCall waiter = caller.call().awaitArrival();

            first.reply("done");

            waiter.expectOk("hi");
            assertThat(seen).containsExactly("ann/application", "ann/application", "ann/application");
        }
    }

    @EveryCombination
    void anAccessorThatThrowsCostsNoCall(Side side) {
        ContextRegistry.getInstance()
                .<String>registerThreadLocalAccessor(
                        "principal",
                        () -> new String(new char[] {'x'}),
                        value -> Faults.raise(new IllegalStateException("broken")),
                        () -> {});
        service.script(failing(UNAVAILABLE), echo());

        rig.start(side, Chains.withOnePermit(o -> o.retry(Chains::quickly)))
                .call()
                .expectOk("hi");

        assertThat(logs.await("ThreadLocalAccessor threw").stack()).contains("broken");
    }

    @Tag(Without.SERVER)
    @Test
    void aReaderWhoSharesAFlightGoesOnWithoutItsLeadersThread() {
        service.script(holding());
        RpcInterceptor noting = createInterceptor((call, next) ->
                next.proceed().whenComplete((result, error) -> seen.add(String.valueOf(PRINCIPAL.get()))));
        Caller caller = rig.start(Side.SERVER, Interceptors.chain(noting, createCacheInterceptor()));
        SentCall leader = caller.call(getReadMethod()).awaitArrival();
        SentCall follower = caller.call(getReadMethod()).awaitArrival();

        as("ann", () -> service.run(0).reply("done"));

        leader.expectOk("done");
        follower.expectOk("done");
        assertThat(seen).containsExactlyInAnyOrder("ann", "null");
    }

    @Tag(Without.SERVER)
    @EveryCombination
    void aFunctionSeesAValueThatWasAttachedAroundTheStartAlone(boolean closedAfterwards) {
        Context.Key<String> user = Context.key("user");
        Witness outer = new Witness((method, argument, proceed) -> {
            if (!method.equals("startCall")) {
                proceed.run();
                return;
            }
            Context.CancellableContext context =
                    Context.current().withValue(user, "ann").withCancellation();
            context.run(proceed);
            if (closedAfterwards) {
                context.close();
            }
        });

        rig.serve(outer, createInterceptor((call, next) -> next.respond(Wire.response("for " + user.get()))))
                .connect()
                .call()
                .expectOk("for ann");
    }

    @Tag(Without.SERVER)
    @Test
    void aFunctionSeesTheValuesOfTheStartAndOfTheRequestTogether() {
        List<Context.Key<String>> early =
                Stream.generate(() -> Context.<String>key("early")).limit(40).toList();
        Context.Key<String> user = Context.key("user");
        Witness outer = new Witness((method, argument, proceed) -> {
            Context context = Context.current();
            for (Context.Key<String> key : method.equals("startCall") ? early : List.of(user)) {
                context = context.withValue(key, method);
            }
            context.run(proceed);
        });
        RpcInterceptor function = createInterceptor((call, next) -> next.respond(
                Wire.response(early.stream().map(Context.Key::get).distinct().toList() + user.get())));

        rig.serve(outer, function).connect().call().expectOk("[startCall]onHalfClose");
    }

    @Tag(Without.SERVER)
    @Test
    void aHandlerDoesNotRunOnTheThreadThatAsksForItsRequest() {
        CompletableFuture<Runnable> demand = new CompletableFuture<>();
        Witness deferring = new Witness((method, argument, proceed) -> {
            if (!method.equals("request") || !demand.complete(proceed)) {
                proceed.run();
            }
        });
        service.script(run -> run.reply("for " + PRINCIPAL.get()));
        SentCall reply = rig.serve(createDefaultInterceptors(), deferring)
                .connect()
                .call()
                .awaitArrival();

        as("ann", demand.join());

        reply.expectOk("for null");
    }
}
