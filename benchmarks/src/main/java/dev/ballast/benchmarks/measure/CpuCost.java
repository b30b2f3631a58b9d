package dev.ballast.benchmarks.measure;

import static com.google.common.base.Preconditions.checkArgument;

import com.google.common.collect.Maps;
import dev.ballast.benchmarks.report.Machine;
import dev.ballast.benchmarks.report.Section;
import dev.ballast.benchmarks.report.Table;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * Compares the CPU time of a call with and without a chain. The variants take turns in short rounds, so that a change in
 * the machine's speed hits them all alike. Each JVM compiles the code in its own way, so the whole is repeated with fresh
 * JVMs, and the error is that over the repetitions.
 */
public final class CpuCost {
    private static final int ROUNDS = 10;

    /** The warm-up, in rounds. The JIT compiler's own CPU time counts, and over Netty it is busy for about 16 s. */
    private static final int IN_PROCESS_WARM_UP = 12;

    private static final int NETTY_WARM_UP = 100;

    private CpuCost() {}

    /** {@code millis} is the length of one variant's turn in a round. */
    public static Section run(int repetitions, int millis) throws IOException {
        checkArgument(repetitions >= 1 && repetitions <= 100, "--jvms must be from 1 to 100, but was %s", repetitions);
        checkArgument(millis >= 1 && millis <= 10_000, "--millis must be from 1 to 10000, but was %s", millis);
        List<Map<CpuVariant, Double>> inProcess = new ArrayList<>();
        List<Map<CpuVariant, Double>> netty = new ArrayList<>();
        for (int i = 1; i <= repetitions; i++) {
            inProcess.add(measure(false, millis));
            netty.add(measure(true, millis));
            System.out.println("[" + i + "/" + repetitions + "]");
        }
        Table table = new Table("CPU time of a call", "In-process", "Over Netty");
        for (CpuVariant variant : CpuVariant.values()) {
            table.row(variant.label, cell(variant, inProcess), cell(variant, netty));
        }
        String method = "%s JVMs for each cell, each in %s rounds of %s ms; %s."
                .formatted(repetitions, ROUNDS, millis, Machine.describe());
        return new Section("cpu", "CPU time of a call", table + "\n\n" + method, null);
    }

    /** A baseline's time, or any other variant's ratio to its baseline. */
    static String cell(CpuVariant variant, List<Map<CpuVariant, Double>> repetitions) {
        return variant == variant.baseline()
                ? Estimate.of(repetitions.stream().mapToDouble(nanos -> of(variant, nanos) / 1000))
                                .format(1) + " µs"
                : Estimate.of(repetitions.stream()
                                        .mapToDouble(nanos -> of(variant, nanos) / of(variant.baseline(), nanos)))
                                .format(2)
                        + "×";
    }

    private static double of(CpuVariant variant, Map<CpuVariant, Double> nanos) {
        return Objects.requireNonNull(nanos.get(variant), variant.label);
    }

    /** The CPU nanoseconds of a call for each variant, from one set of JVMs. */
    private static Map<CpuVariant, Double> measure(boolean netty, int millis) throws IOException {
        List<CpuWorker> workers = new ArrayList<>();
        Map<CpuVariant, CpuWorker.Sample> sums = new EnumMap<>(CpuVariant.class);
        try {
            for (CpuVariant variant : CpuVariant.values()) {
                CpuWorker worker = new CpuWorker(variant, netty);
                workers.add(worker);
                worker.run(millis * (netty ? NETTY_WARM_UP : IN_PROCESS_WARM_UP));
            }
            for (int round = 0; round < ROUNDS; round++) {
                Collections.shuffle(workers);
                for (CpuWorker worker : workers) {
                    sums.merge(worker.variant, worker.run(millis), CpuWorker.Sample::plus);
                }
            }
        } finally {
            workers.forEach(CpuWorker::close);
        }
        return Maps.transformValues(sums, CpuWorker.Sample::nanosPerCall);
    }
}
