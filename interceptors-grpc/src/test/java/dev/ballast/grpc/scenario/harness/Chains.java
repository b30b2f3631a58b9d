package dev.ballast.grpc.scenario.harness;

import dev.ballast.core.RetryOptions;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.options.DefaultChainOptions;
import java.time.Duration;
import java.util.function.Consumer;

/** Settings that many scenarios share. */
public final class Chains {
    private Chains() {}

    /** Switches {@code skipStreaming} off on each stage that is on by default. */
    public static DefaultChainOptions.Builder guardingStreams(DefaultChainOptions.Builder options) {
        return options.timeout(t -> t.skipStreaming(false))
                .bulkhead(b -> b.skipStreaming(false))
                .circuitBreaker(c -> c.skipStreaming(false))
                .retry(r -> r.skipStreaming(false));
    }

    /** Backoffs short enough to pass in real time. */
    public static RetryOptions.Builder quickly(RetryOptions.Builder retry) {
        return retry.initialDelay(Duration.ofMillis(1)).maxDelay(Duration.ofMillis(1));
    }

    /** The default chain with one permit, for streams too: if a call loses it, the next one never runs. */
    public static RpcInterceptor withOnePermit() {
        return withOnePermit(options -> {});
    }

    public static RpcInterceptor withOnePermit(Consumer<DefaultChainOptions.Builder> more) {
        return Interceptors.createDefaultInterceptors(
                o -> more.accept(o.bulkhead(b -> b.capacity(1).skipStreaming(false))));
    }
}
