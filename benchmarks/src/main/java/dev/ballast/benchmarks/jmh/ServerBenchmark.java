package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createAdaptiveInterceptors;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.benchmarks.peers.HandWiredInterceptor;
import dev.ballast.benchmarks.peers.Limiters;
import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import org.openjdk.jmh.annotations.Param;

/** The default chain and its peers on an in-process server. */
@SuppressWarnings("NullAway.Init")
public class ServerBenchmark extends ContendedBenchmark {
    public enum Variant {
        BARE,
        BALLAST,
        BALLAST_BY_INTERCEPT,
        BALLAST_WITH_METRICS,
        ADAPTIVE,
        HAND_WIRED,
        NETFLIX,
        SENTINEL
    }

    private static final Proof[] GUARDS = {
        Proof.HIDES_EXCEPTIONS, Proof.SETS_DEADLINE, Proof.SHEDS, Proof.BREAKS, Proof.VALIDATES
    };

    @Param
    public Variant variant;

    @Override
    Rig start() {
        return switch (variant) {
            case BARE -> Proof.proven(Rig::bare);
            case BALLAST -> Proof.proven(() -> Rig.wrapped(createDefaultInterceptors()), GUARDS);
            case BALLAST_BY_INTERCEPT -> Proof.proven(() -> Rig.intercepted(createDefaultInterceptors()), GUARDS);
            case BALLAST_WITH_METRICS -> metered();
            case ADAPTIVE ->
                Proof.proven(
                        () -> Rig.wrapped(createAdaptiveInterceptors()),
                        Proof.HIDES_EXCEPTIONS,
                        Proof.SETS_DEADLINE,
                        Proof.VALIDATES);
            case HAND_WIRED -> Proof.proven(() -> Rig.intercepted(new HandWiredInterceptor()), GUARDS);
            case NETFLIX -> Proof.proven(() -> Rig.intercepted(Limiters.netflix()), Proof.SHEDS);
            case SENTINEL ->
                Proof.proven(
                        () -> Rig.intercepted(Limiters.sentinel(
                                EchoServiceGrpc.getEchoMethod().getFullMethodName())),
                        Proof.SHEDS);
        };
    }

    private static Rig metered() {
        MeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
        Rig metered = Proof.proven(() -> Rig.wrapped(createDefaultInterceptors(o -> o.metrics(registry))));
        checkState(registry.get("ballast.calls").tag("code", "OK").timer().count() == 1, "The call was not counted");
        return metered;
    }
}
