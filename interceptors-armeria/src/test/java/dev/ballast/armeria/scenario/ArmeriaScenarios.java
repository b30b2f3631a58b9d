package dev.ballast.armeria.scenario;

import com.linecorp.armeria.server.Server;
import com.linecorp.armeria.server.ServerBuilder;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.Scenarios;
import io.grpc.ClientInterceptor;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;

/** The base of tests that build their own Armeria servers for the scripted service. */
abstract class ArmeriaScenarios extends Scenarios {
    private final List<Runnable> closers = new ArrayList<>();

    ArmeriaScenarios() {
        super(new MixedTransport(Servers.grpcJava(), MixedTransport.ARMERIA));
    }

    @AfterEach
    final void closeServers() {
        service.runs().forEach(Run::unblock);
        closers.forEach(Runnable::run);
    }

    @SuppressWarnings("FutureReturnValueIgnored")
    final Server start(Consumer<ServerBuilder> settings) {
        Server server = Servers.start(settings);
        closers.add(server::closeAsync);
        return server;
    }

    /** Adds the scripted service, and returns the port. */
    final int serve(GrpcServiceBuilder grpc) {
        return serve(grpc, http -> {});
    }

    final int serve(GrpcServiceBuilder grpc, Consumer<ServerBuilder> settings) {
        return start(settings.andThen(
                        http -> http.service(grpc.addService(service).build())))
                .activeLocalPort();
    }

    /** Calls with grpc-java's client. */
    final Caller connect(int port) {
        return connect(port, Clients.grpcJava());
    }

    final Caller connect(int port, Clients clients, ClientInterceptor... outermostFirst) {
        Servers running = (services, interceptors) -> new Servers.Running(port, () -> {});
        return rig.serveOn(new MixedTransport(running, clients), List.of()).connect(outermostFirst);
    }
}
