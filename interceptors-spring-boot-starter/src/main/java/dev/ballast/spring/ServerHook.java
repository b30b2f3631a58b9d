package dev.ballast.spring;

import dev.ballast.grpc.internal.adapter.server.ArrivalTimes;
import dev.ballast.grpc.internal.adapter.server.OuterCodec;
import io.grpc.BinaryLog;
import io.grpc.Channel;
import io.grpc.ServerBuilder;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.grpc.server.service.GrpcServiceDiscoverer;

/**
 * Adds JSON support to a server. It is installed as the binary log, the only hook that grpc-java runs outside every
 * interceptor. The services thus stay as the application built them, and no access check sees a replaced descriptor. If
 * the application has its own binary log, that runs outside this one.
 */
final class ServerHook extends BinaryLog {
    private final Map<String, OuterCodec> codecs;
    private final @Nullable BinaryLog applicationLog;

    private ServerHook(Map<String, OuterCodec> codecs, @Nullable BinaryLog applicationLog) {
        this.codecs = codecs;
        this.applicationLog = applicationLog;
    }

    /** Prepares a server for the chain, and compiles its validation rules. Call it after all other customizers. */
    static void install(ServerBuilder<?> server, LiveChains chains, ObjectProvider<GrpcServiceDiscoverer> services) {
        LiveChain chain = chains.server();
        if (chain == null) {
            return;
        }
        executorOf(server).ifPresent(chains::setServerExecutor);
        PrivateField.Value binaryLog = PrivateField.SERVER_BINARY_LOG.read(server);
        if (binaryLog != null && binaryLog.value() instanceof ServerHook) {
            return;
        }
        server.addStreamTracerFactory(ArrivalTimes.STAMPS);
        List<ServerServiceDefinition> discovered = services.orderedStream()
                .flatMap(discoverer -> discoverer.findServices().stream())
                .map(spec -> spec.service().bindService())
                .toList();
        BypassedServices.addChain(server, discovered, chain);
        Map<String, OuterCodec> codecs = new HashMap<>();
        discovered.stream()
                .flatMap(service -> service.getServiceDescriptor().getMethods().stream())
                .forEach(method -> codecs.put(method.getFullMethodName(), chain.outerCodec(method)));
        if (binaryLog != null) {
            server.setBinaryLog(new ServerHook(codecs, (BinaryLog) binaryLog.value()));
        }
    }

    /** The executor that the application has given the server, through a bean or a customizer. */
    private static Optional<Executor> executorOf(ServerBuilder<?> server) {
        return Optional.ofNullable(PrivateField.SERVER_EXECUTOR_POOL.get(server))
                .filter(pool -> pool.getClass().getName().equals(PrivateField.POOLED_EXECUTOR.className))
                .map(PrivateField.POOLED_EXECUTOR::get)
                .map(Executor.class::cast);
    }

    @Override
    public <Q, R> ServerMethodDefinition<?, ?> wrapMethodDefinition(ServerMethodDefinition<Q, R> intercepted) {
        OuterCodec codec = codecs.get(intercepted.getMethodDescriptor().getFullMethodName());
        ServerMethodDefinition<Q, R> method = codec == null ? intercepted : codec.around(intercepted);
        return applicationLog == null ? method : applicationLog.wrapMethodDefinition(method);
    }

    @Override
    public Channel wrapChannel(Channel channel) {
        return channel;
    }

    /** A server never closes its binary log, and the application closes its own. */
    @Override
    public void close() {}
}
