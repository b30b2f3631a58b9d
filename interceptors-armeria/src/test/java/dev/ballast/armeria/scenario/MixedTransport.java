package dev.ballast.armeria.scenario;

import dev.ballast.grpc.scenario.harness.Transport;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.UnaryOperator;

/** Any kind of server with any kind of client. */
record MixedTransport(Servers servers, Clients clients) implements Transport {
    static final Servers BLOCKING = Servers.armeria(UnaryOperator.identity(), http -> {});
    static final Servers EVENT_LOOP = Servers.armeria(grpc -> grpc.useBlockingTaskExecutor(false), http -> {});
    static final Clients ARMERIA = Clients.armeria(UnaryOperator.identity());

    @Override
    public Endpoint serve(List<ServerServiceDefinition> services, List<ServerInterceptor> outermostFirst) {
        Servers.Running server = servers.start(services, outermostFirst);
        List<Clients.Open> opened = new CopyOnWriteArrayList<>();
        return new Endpoint() {
            @Override
            public Channel connect(List<ClientInterceptor> interceptors) {
                Clients.Open open = clients.open(server.port(), interceptors);
                opened.add(open);
                return open.channel();
            }

            @Override
            public void close() {
                opened.forEach(open -> open.close().run());
                server.stop().run();
            }
        };
    }
}
