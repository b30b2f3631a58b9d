package dev.ballast.benchmarks.loopback;

import static com.google.common.base.Preconditions.checkArgument;

import dev.ballast.benchmarks.peers.Limiters;
import dev.ballast.benchmarks.report.Machine;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import dev.ballast.benchmarks.rpc.Rig;
import dev.ballast.grpc.Interceptors;
import dev.ballast.grpc.RpcInterceptor;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Puts a Netty server on loopback into each {@link Situation}, under each protection, for a fixed time. */
public final class Overload {
    private enum Guard {
        NONE("No protection", () -> null),
        DEFAULT("Default chain", Interceptors::createDefaultInterceptors),
        NETFLIX("Netflix's limiter", Limiters::netflix),
        ADAPTIVE("Adaptive chain", Interceptors::createAdaptiveInterceptors);

        private final String label;

        @SuppressWarnings("ImmutableEnumChecker") // The factories have no state.
        private final Supplier<@Nullable ServerInterceptor> create;

        Guard(String label, Supplier<@Nullable ServerInterceptor> create) {
            this.label = label;
            this.create = create;
        }
    }

    private final int seconds;
    private final List<Situation> situations;

    /** Each run settles for so many seconds, and is then measured for as many. */
    public Overload(int seconds, Pattern only) {
        checkArgument(seconds >= 1 && seconds <= 60, "seconds must be from 1 to 60, but is %s", seconds);
        this.seconds = seconds;
        situations = Situation.ALL.stream()
                .filter(it -> only.matcher(it.name()).find())
                .toList();
        checkArgument(
                !situations.isEmpty(),
                "No situation matches %s. There are: %s",
                only,
                Situation.ALL.stream().map(Situation::name).toList());
    }

    public Section run() throws InterruptedException {
        Table table = new Table(
                Stream.concat(Stream.of("Situation"), Stream.of(Guard.values()).map(guard -> guard.label))
                        .toArray(String[]::new));
        // The first run would otherwise pay for loading and compiling the transport.
        measure(Situation.ALL.get(0), Guard.ADAPTIVE, seconds);
        for (Situation situation : situations) {
            List<String> row = new ArrayList<>(List.of(situation.name()));
            for (Guard guard : Guard.values()) {
                OpenLoad load = measure(situation, guard, seconds);
                row.add(Table.number(100 * load.goodput(), 1) + " %"
                        + (load.successes.count() == 0
                                ? ""
                                : ", " + Table.number(load.successes.percentile(99), 0) + " ms"));
            }
            table.row(row.toArray(String[]::new));
        }
        return new Section(
                "loopback",
                "Goodput and p99 on loopback",
                table + "\n\nMeasured for " + seconds + " s after as many; " + Machine.describe() + ".",
                null);
    }

    private static OpenLoad measure(Situation situation, Guard guard, int seconds) throws InterruptedException {
        ServerInterceptor interceptor = guard.create.get();
        try (SlowService service = new SlowService(situation);
                Rig rig = Rig.netty(
                        interceptor == null
                                ? service.bindService()
                                : ServerInterceptors.intercept(service, interceptor),
                        service.executor())) {
            if (situation.outage() && interceptor instanceof RpcInterceptor chain) {
                rig.withClient(chain);
            }
            OpenLoad load = new OpenLoad(situation, seconds);
            load.run(rig.channel(), service);
            return load;
        }
    }
}
