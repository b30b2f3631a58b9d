package dev.ballast.grpc.internal.stage.cache;

import static dev.ballast.grpc.Interceptors.createCacheInterceptor;

import dev.ballast.core.Side;
import dev.ballast.grpc.CacheInterceptor;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.CacheOptions;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Handler;
import dev.ballast.grpc.scenario.harness.Scenarios;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;

/** A cache in virtual time, before a service that numbers its answers. */
abstract class CacheScenarios extends Scenarios {
    static final MethodDescriptor<Request, Response> READ = ScenarioServiceGrpc.getReadMethod();
    static final MethodDescriptor<Request, Response> PUT = ScenarioServiceGrpc.getPutMethod();
    static final MethodDescriptor<Request, Response> OTHER = ScenarioServiceGrpc.getOtherMethod();
    static final Metadata.Key<String> AUTHORIZATION = Wire.key("authorization");

    final SimpleMeterRegistry meters = new SimpleMeterRegistry();
    private final AtomicInteger answers = new AtomicInteger();
    CacheInterceptor cache;

    CacheScenarios() {
        super(GrpcJavaTransport.inProcess());
    }

    Handler numbering() {
        return run -> run.reply("#" + answers.incrementAndGet());
    }

    Caller start(Side side, Consumer<CacheOptions.Builder> options) {
        return start(side, options, UnaryOperator.identity());
    }

    Caller start(Side side, Consumer<CacheOptions.Builder> options, UnaryOperator<RpcInterceptor> around) {
        service.script(numbering());
        return rig.startVirtual(side, () -> {
            cache = createCacheInterceptor(o -> options.accept(o.metrics(meters)));
            return around.apply(cache);
        });
    }

    static SentCall read(Caller caller, String text) {
        return caller.call(READ, Wire.request(text));
    }

    void pass(int seconds) {
        rig.time().advance(Duration.ofSeconds(seconds));
    }

    double gets(String result) {
        return meters.get("ballast.cache.gets").tag("result", result).counter().count();
    }
}
