package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Proof;
import dev.ballast.benchmarks.rpc.Rig;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import java.util.function.Supplier;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/** Each stage alone on an in-process server. Each figure includes the adapter, which a chain pays for once. */
@SuppressWarnings("NullAway.Init")
public class StageBenchmark extends RigBenchmark {
    public enum Variant {
        BARE,
        ERROR_HANDLER,
        TIMEOUT,
        BULKHEAD,
        CIRCUIT_BREAKER,
        RETRY,
        FALLBACK,
        VALIDATION,
        SERIALIZER,
        LOGGER
    }

    @Param
    public Variant variant;

    @Override
    Rig start() {
        return switch (variant) {
            case BARE -> Proof.proven(Rig::bare);
            case ERROR_HANDLER -> alone(Interceptors::createErrorHandlerInterceptor, Proof.HIDES_EXCEPTIONS);
            case TIMEOUT -> alone(Interceptors::createTimeoutInterceptor, Proof.SETS_DEADLINE);
            case BULKHEAD -> alone(Interceptors::createBulkheadInterceptor, Proof.SHEDS);
            case CIRCUIT_BREAKER -> alone(Interceptors::createCircuitBreakerInterceptor, Proof.BREAKS);
            case RETRY -> alone(Interceptors::createRetryInterceptor, Proof.RETRIES);
            case FALLBACK ->
                alone(
                        () -> Interceptors.createFallbackInterceptor(
                                f -> f.handler((call, status) -> EchoService.PLAIN)),
                        Proof.FALLS_BACK);
            case VALIDATION -> alone(Interceptors::createValidationInterceptor, Proof.VALIDATES);
            case SERIALIZER -> alone(Interceptors::createSerializerInterceptor, Proof.SPEAKS_JSON);
            case LOGGER -> logging();
        };
    }

    private static Rig alone(Supplier<RpcInterceptor> stage, Proof proof) {
        return Proof.proven(() -> Rig.wrapped(stage.get()), proof);
    }

    private static Rig logging() {
        Logger logger = (Logger) LoggerFactory.getLogger(StageBenchmark.class);
        ListAppender<ILoggingEvent> lines = new ListAppender<>();
        lines.start();
        logger.addAppender(lines);
        Rig logged = Proof.proven(() -> Rig.wrapped(
                Interceptors.createLoggerInterceptor(l -> l.logger(logger).level(Level.INFO))));
        logger.detachAppender(lines);
        checkState(!lines.list.isEmpty(), "The logger does not log");
        return logged;
    }

    @Benchmark
    public Plain oneThread() {
        return stub.echo(EchoService.PLAIN);
    }
}
