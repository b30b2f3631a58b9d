package dev.ballast.benchmarks.measure;

import static com.google.common.base.Preconditions.checkState;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.util.concurrent.Futures;
import com.sun.management.OperatingSystemMXBean;
import dev.ballast.benchmarks.peers.Timers;
import dev.ballast.benchmarks.proto.EchoServiceGrpc;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Rig;
import io.grpc.stub.AbstractStub;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Scanner;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * One {@link CpuVariant} in a JVM of its own, so that no other shapes its compiled code. It idles until it is asked to make
 * calls, and ends with its standard input.
 */
final class CpuWorker implements AutoCloseable {
    /** The CPU time of the whole process, the garbage collector's included, for a number of calls. */
    record Sample(long cpuNanos, long calls) {
        Sample plus(Sample other) {
            return new Sample(cpuNanos + other.cpuNanos, calls + other.calls);
        }

        double nanosPerCall() {
            return (double) cpuNanos / calls;
        }
    }

    /** Reading the clock for each call would add to the cheapest ones. */
    private static final int CALLS_PER_CLOCK_READ = 64;

    /**
     * Over Netty, a lone call costs little but the waking of threads, which varies widely. The default bulkhead runs
     * this many without queueing.
     */
    private static final int CALLS_IN_FLIGHT = 8;

    final CpuVariant variant;
    private final Process jvm;

    CpuWorker(CpuVariant variant, boolean netty) throws IOException {
        this.variant = variant;
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(JmhRun.HEAP_FLAGS);
        command.addAll(List.of("-cp", System.getProperty("java.class.path")));
        command.addAll(List.of(CpuWorker.class.getName(), variant.name(), String.valueOf(netty)));
        jvm = new ProcessBuilder(command)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
    }

    Sample run(int millis) throws IOException {
        jvm.outputWriter().append(millis + "\n").flush();
        String line = jvm.inputReader().readLine();
        checkState(line != null, "The JVM of %s has ended", variant);
        String[] numbers = line.split(" ", -1);
        return new Sample(Long.parseLong(numbers[0]), Long.parseLong(numbers[1]));
    }

    @Override
    public void close() {
        jvm.destroy();
    }

    public static void main(String[] args) {
        CpuVariant variant = CpuVariant.valueOf(args[0]);
        boolean netty = Boolean.parseBoolean(args[1]);
        OperatingSystemMXBean system = (OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
        Timers.keepBallastsBusy();
        try (Rig rig = variant.start(netty ? service -> Rig.netty(service, null) : Rig::inProcess);
                Scanner requests = new Scanner(System.in, UTF_8)) {
            Runnable batch = netty ? overlappingCalls(rig, variant) : serialCalls(rig, variant);
            while (requests.hasNextInt()) {
                long end = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(requests.nextInt());
                long before = system.getProcessCpuTime();
                long calls = 0;
                do {
                    batch.run();
                    calls += CALLS_PER_CLOCK_READ;
                } while (System.nanoTime() < end);
                System.out.println((system.getProcessCpuTime() - before) + " " + calls);
            }
        }
    }

    private static Runnable serialCalls(Rig rig, CpuVariant variant) {
        var stub = rig.stub();
        return () -> {
            for (int i = 0; i < CALLS_PER_CLOCK_READ; i++) {
                checkEcho(withDeadline(stub, variant).echo(EchoService.PLAIN).getAge());
            }
        };
    }

    private static Runnable overlappingCalls(Rig rig, CpuVariant variant) {
        var stub = EchoServiceGrpc.newFutureStub(rig.channel());
        return () -> {
            for (int i = 0; i < CALLS_PER_CLOCK_READ; i += CALLS_IN_FLIGHT) {
                var responses = Stream.generate(
                                () -> withDeadline(stub, variant).echo(EchoService.PLAIN))
                        .limit(CALLS_IN_FLIGHT)
                        .toList();
                Objects.requireNonNull(Futures.getUnchecked(Futures.allAsList(responses)))
                        .forEach(response -> checkEcho(response.getAge()));
            }
        };
    }

    private static <S extends AbstractStub<S>> S withDeadline(S stub, CpuVariant variant) {
        return variant == CpuVariant.BARE_WITH_DEADLINE ? stub.withDeadlineAfter(30, TimeUnit.SECONDS) : stub;
    }

    private static void checkEcho(int age) {
        checkState(age > 0, "The response is no echo");
    }
}
