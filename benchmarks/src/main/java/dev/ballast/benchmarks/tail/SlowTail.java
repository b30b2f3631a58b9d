package dev.ballast.benchmarks.tail;

import static com.google.common.base.Preconditions.checkArgument;
import static com.google.common.base.Preconditions.checkState;

import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.report.Latencies;
import dev.ballast.benchmarks.report.Machine;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.Interceptors;
import io.grpc.ManagedChannelBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** What each way of hedging makes of a slow tail, before and after the backend's latency has tripled. */
public final class SlowTail {
    private static final int CALLS_A_SECOND = 1000;
    private static final int WARM_UP_SECONDS = 5;
    private static final int SIMULATED_SECONDS = 100;

    enum Client {
        NONE("No hedging"),
        GRPC_JAVA("grpc-java's `hedgingPolicy`"),
        BALLAST("Ballast");

        private final String label;

        Client(String label) {
            this.label = label;
        }

        void configure(ManagedChannelBuilder<?> channel) {
            switch (this) {
                case NONE -> {}
                // Set by somebody who has measured the 95th percentile.
                case GRPC_JAVA ->
                    channel.enableRetry()
                            .defaultServiceConfig(Map.of(
                                    "methodConfig",
                                            List.of(Map.of(
                                                    "name",
                                                    List.of(Map.of()),
                                                    "hedgingPolicy",
                                                    Map.of(
                                                            "maxAttempts",
                                                            2.0,
                                                            "hedgingDelay",
                                                            Table.number(Replicas.P95_MILLIS / 1000, 4) + "s"))),
                                    "retryThrottling", Map.of("maxTokens", 10.0, "tokenRatio", 0.1)));
                case BALLAST -> channel.intercept(Interceptors.createHedgeInterceptor(h -> h.methods("*")));
            }
        }
    }

    /** The 99.9th percentile in milliseconds, and the attempts beyond one for each call. */
    record Phase(double tail, double extraLoad) {
        @Override
        public String toString() {
            return Table.number(tail, 0) + " ms, +" + Table.number(100 * extraLoad, 1) + " %";
        }
    }

    private SlowTail() {}

    /** Each phase on loopback lasts so many seconds. */
    public static Section run(int seconds) throws IOException {
        checkArgument(seconds >= 1 && seconds <= 60, "seconds must be from 1 to 60, but is %s", seconds);
        Table table =
                new Table("p99.9 and added load", "Simulated", "Simulated, tripled", "Loopback", "Loopback, tripled");
        for (Client client : Client.values()) {
            table.row(Stream.of(
                            List.of(client.label),
                            measure(client, true, SIMULATED_SECONDS),
                            measure(client, false, seconds))
                    .flatMap(List::stream)
                    .map(Object::toString)
                    .toArray(String[]::new));
        }
        return new Section(
                "hedging",
                "Hedging",
                table + "\n\nEach phase lasts " + SIMULATED_SECONDS + " s simulated, and " + seconds
                        + " s on loopback; " + Machine.describe() + ".",
                null);
    }

    static List<Phase> measure(Client client, boolean simulated, int seconds) throws IOException {
        try (Deployment deployment = new Deployment(simulated, client::configure)) {
            offer(deployment, WARM_UP_SECONDS);
            Phase usual = offer(deployment, seconds);
            deployment.service.slowdown = 3;
            return List.of(usual, offer(deployment, seconds));
        }
    }

    private static Phase offer(Deployment deployment, int seconds) {
        Environment time = deployment.time;
        Latencies latencies = new Latencies();
        int calls = seconds * CALLS_A_SECOND;
        long begin = time.now();
        deployment.service.attempts.set(0);
        for (int i = 0; i < calls; i++) {
            long due = begin + i * TimeUnit.SECONDS.toNanos(1) / CALLS_A_SECOND;
            deployment.passUntil(due);
            EchoServiceGrpc.newStub(deployment.channel).echo(EchoService.PLAIN, new StreamObserver<>() {
                @Override
                public void onNext(Plain response) {}

                @Override
                public void onError(Throwable error) {}

                @Override
                public void onCompleted() {
                    latencies.add(time.now() - due);
                }
            });
        }
        for (int i = 0; i < 1000 && latencies.count() < calls; i++) {
            deployment.passUntil(time.now() + TimeUnit.MILLISECONDS.toNanos(10));
        }
        checkState(latencies.count() == calls, "Only %s of %s calls succeeded", latencies.count(), calls);
        return new Phase(latencies.percentile(99.9), (double) deployment.service.attempts.get() / calls - 1);
    }
}
