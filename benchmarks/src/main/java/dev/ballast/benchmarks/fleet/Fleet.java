package dev.ballast.benchmarks.fleet;

import static com.google.common.base.Preconditions.checkArgument;

import dev.ballast.benchmarks.pipeline.DirectCall;
import dev.ballast.benchmarks.pipeline.UnaryMethod;
import dev.ballast.benchmarks.report.Machine;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import dev.ballast.core.RateLimitStore;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Downstream;
import dev.ballast.core.internal.pipeline.Pipeline;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.core.internal.time.VirtualTime;
import dev.ballast.grpc.internal.stage.ratelimit.RateLimitPolicy;
import dev.ballast.grpc.options.RateLimitOptions;
import dev.ballast.redis.RedisRateLimitStore;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongConsumer;
import java.util.stream.Stream;
import redis.embedded.RedisServer;

/** How much of a shared limit a fleet uses, and how often it asks the store. */
public final class Fleet {
    private static final long SECOND = TimeUnit.SECONDS.toNanos(1);

    /** Which replica gets a call. */
    enum Spread {
        EVEN("evenly"),
        SKEWED("half on 1 % of them"),
        MOVING("on another tenth every 700 ms");

        private final String label;

        Spread(String label) {
            this.label = label;
        }

        int replica(int replicas, Environment time) {
            return (int) (replicas
                    * switch (this) {
                        case EVEN -> time.random();
                        case SKEWED -> time.random() / (time.random() < 0.5 ? 100 : 1);
                        case MOVING -> (time.now() / (SECOND * 7 / 10) % 10 + time.random()) / 10;
                    });
        }
    }

    /** The limit and the calls are for a second. */
    record Load(int replicas, int limit, int calls, Spread spread) {}

    /** The shares are of the limit, in the period with the fewest calls and in the one with the most. */
    record Result(double least, double most, double callsForARequest) {}

    private static final List<Load> SIMULATED = List.of(
            new Load(1000, 5000, 10_000, Spread.EVEN),
            new Load(1000, 100_000, 110_000, Spread.EVEN),
            new Load(1000, 100_000, 110_000, Spread.SKEWED),
            new Load(1000, 100_000, 110_000, Spread.MOVING),
            new Load(1000, 100_000, 1_000_000, Spread.EVEN));
    private static final List<Load> ON_REDIS = List.of(
            new Load(1, 20_000, 10_000, Spread.EVEN),
            new Load(1, 1000, 10_000, Spread.EVEN),
            new Load(10, 9000, 10_000, Spread.EVEN));

    private final AtomicInteger requests = new AtomicInteger();
    private final List<Pipeline> replicas = new ArrayList<>();
    private final Load load;
    private final Environment time;

    private Fleet(Load load, Environment time) {
        this.load = load;
        this.time = time;
    }

    public static Section run(int seconds) throws IOException {
        checkArgument(seconds >= 2 && seconds <= 60, "seconds must be from 2 to 60, but is %s", seconds);
        Table table = new Table(
                "Store", "Replicas", "Limit", "Calls a second", "Admitted, of the limit", "Calls for each request");
        int port;
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = free.getLocalPort();
        }
        RedisServer redis = RedisServer.newRedisServer()
                .bind("127.0.0.1")
                .port(port)
                .setting("save \"\"")
                .build();
        redis.start();
        try {
            URI uri = URI.create("redis://127.0.0.1:" + port);
            onRedis(uri, ON_REDIS.get(0), "warm-up", 3);
            for (Load load : ON_REDIS) {
                row(table, "Redis", load, onRedis(uri, load, "load" + ON_REDIS.indexOf(load), seconds));
            }
        } finally {
            redis.stop();
        }
        SIMULATED.forEach(load -> row(table, "simulated", load, simulate(load, seconds)));
        return new Section(
                "fleet",
                "A shared rate limit",
                table + "\n\nEach row is " + seconds + " periods of a second; " + Machine.describe() + ".",
                null);
    }

    private static void row(Table table, String store, Load load, Result result) {
        String least = Table.number(100 * result.least(), 1);
        String most = Table.number(100 * result.most(), 1);
        table.row(
                store,
                Table.number(load.replicas(), 0),
                Table.number(load.limit(), 0),
                Table.number(load.calls(), 0) + (load.replicas() > 1 ? ", " + load.spread().label : ""),
                (least.equals(most) ? least : least + " to " + most) + " %",
                Table.number(result.callsForARequest(), 1));
    }

    static Result simulate(Load load, int seconds) {
        VirtualTime time = new VirtualTime(1);
        SimulatedStore store = new SimulatedStore(time);
        Fleet fleet = new Fleet(load, time);
        for (int i = 0; i < load.replicas(); i++) {
            fleet.add(store);
        }
        fleet.offer(seconds, due -> time.advance(Duration.ofNanos(due - time.now())), store::callStarted);
        time.advance(Duration.ofSeconds(1));
        IntSummaryStatistics periods =
                store.started.stream().limit(seconds).mapToInt(calls -> calls).summaryStatistics();
        return fleet.result(periods.getMin(), periods.getMax(), seconds);
    }

    /** Redis's periods cannot be seen from here, so this gives their mean. */
    private static Result onRedis(URI uri, Load load, String name, int seconds) {
        Environment time = Environment.current();
        Fleet fleet = new Fleet(load, time);
        List<RedisRateLimitStore> stores = Stream.generate(() -> RedisRateLimitStore.connect(uri, name))
                .limit(load.replicas())
                .toList();
        try {
            stores.forEach(fleet::add);
            AtomicInteger admitted = new AtomicInteger();
            fleet.offer(
                    seconds,
                    due -> {
                        while (time.now() < due) {
                            LockSupport.parkNanos(due - time.now());
                        }
                    },
                    admitted::incrementAndGet);
            double mean = (double) admitted.get() / seconds;
            return fleet.result(mean, mean, seconds);
        } finally {
            stores.forEach(RedisRateLimitStore::close);
        }
    }

    private void add(RateLimitStore store) {
        RateLimitOptions options = RateLimitOptions.builder()
                .limit(load.limit())
                .store((key, limit, period, wanted) -> {
                    requests.incrementAndGet();
                    return store.lease(key, limit, period, wanted);
                })
                .build();
        replicas.add(new UnaryMethod(Side.SERVER, "Echo").through(List.of(new RateLimitPolicy(options)), time));
    }

    private void offer(int seconds, LongConsumer passUntil, Runnable started) {
        long begin = time.now();
        Downstream work = (call, reply) -> {
            started.run();
            reply.accept(DirectCall.SUCCESS);
        };
        for (long i = 0; i < (long) seconds * load.calls(); i++) {
            passUntil.accept(begin + i * SECOND / load.calls());
            replicas.get(load.spread().replica(load.replicas(), time)).entry().run(new DirectCall(work), outcome -> {});
        }
    }

    private Result result(double least, double most, int seconds) {
        return new Result(least / load.limit(), most / load.limit(), (double) seconds * load.calls() / requests.get());
    }
}
