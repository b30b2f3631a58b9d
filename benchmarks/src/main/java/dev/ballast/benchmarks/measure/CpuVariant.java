package dev.ballast.benchmarks.measure;

import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createErrorHandlerInterceptor;

import dev.ballast.benchmarks.peers.HandWiredInterceptor;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import java.util.function.Function;

/** A program whose CPU time for a call {@link CpuCost} measures. */
enum CpuVariant {
    BARE("bare call"),
    ERROR_HANDLER("server: errorHandler alone"),
    DEFAULT_SERVER("server: default chain"),
    ADAPTIVE_SERVER("server: adaptive chain"),
    HAND_WIRED_SERVER("server: interceptor wired by hand"),
    BARE_WITH_DEADLINE("bare call with a deadline"),
    DEFAULT_CLIENT("client: default chain"),
    ADAPTIVE_CLIENT("client: adaptive chain");

    final String label;

    CpuVariant(String label) {
        this.label = label;
    }

    /** A client's chain sends a deadline, for which both ends keep a timer, so it is compared with a call that has one. */
    CpuVariant baseline() {
        return switch (this) {
            case BARE_WITH_DEADLINE, DEFAULT_CLIENT, ADAPTIVE_CLIENT -> BARE_WITH_DEADLINE;
            default -> BARE;
        };
    }

    /** Starts the variant, and throws unless it does its work. */
    Rig start(Function<ServerServiceDefinition, Rig> transport) {
        Proof[] proofs = switch (this) {
            case BARE, BARE_WITH_DEADLINE -> new Proof[0];
            case ERROR_HANDLER -> new Proof[] {Proof.HIDES_EXCEPTIONS};
            default -> new Proof[] {Proof.SETS_DEADLINE, Proof.VALIDATES};
        };
        return Proof.proven(() -> rig(transport, new EchoService().bindService()), proofs);
    }

    private Rig rig(Function<ServerServiceDefinition, Rig> transport, ServerServiceDefinition service) {
        return switch (this) {
            case BARE, BARE_WITH_DEADLINE -> transport.apply(service);
            case ERROR_HANDLER ->
                transport.apply(createErrorHandlerInterceptor().wrap(service));
            case DEFAULT_SERVER -> transport.apply(createDefaultInterceptors().wrap(service));
            case ADAPTIVE_SERVER -> transport.apply(createAdaptiveInterceptors().wrap(service));
            case HAND_WIRED_SERVER ->
                transport.apply(ServerInterceptors.intercept(service, new HandWiredInterceptor()));
            case DEFAULT_CLIENT -> transport.apply(service).withClient(createDefaultInterceptors());
            case ADAPTIVE_CLIENT -> transport.apply(service).withClient(createAdaptiveInterceptors());
        };
    }
}
