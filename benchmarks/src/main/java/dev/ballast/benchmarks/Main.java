package dev.ballast.benchmarks;

import static com.google.common.base.Preconditions.checkArgument;
import static com.google.common.base.Preconditions.checkState;

import dev.ballast.benchmarks.fleet.Fleet;
import dev.ballast.benchmarks.loopback.Overload;
import dev.ballast.benchmarks.measure.CpuCost;
import dev.ballast.benchmarks.measure.Findings;
import dev.ballast.benchmarks.measure.Form;
import dev.ballast.benchmarks.measure.JmhRun;
import dev.ballast.benchmarks.simulation.Study;
import dev.ballast.benchmarks.tail.SlowTail;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.runner.options.CommandLineOptionException;
import org.openjdk.jmh.runner.options.CommandLineOptions;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The command line. */
@Command(name = "benchmarks/run")
public final class Main {
    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = CommandLine.ScopeType.INHERIT,
            description = "Show this help.")
    boolean help;

    public static void main(String[] args) {
        System.exit(execute(args));
    }

    static int execute(String... args) {
        System.setProperty("java.awt.headless", "true");
        return new CommandLine(new Main())
                .setExecutionExceptionHandler((error, command, parsed) -> {
                    if (!(error instanceof IllegalArgumentException || error instanceof CommandLineOptionException)) {
                        throw error;
                    }
                    command.getErr().println(error.getMessage());
                    return CommandLine.ExitCode.USAGE;
                })
                .execute(args);
    }

    @Command(description = "Run every benchmark.")
    void full(@Mixin Selection selection, @Mixin Output output) throws Exception {
        selection.measure(Form.FULL, output);
    }

    @Command(description = "Run the benchmarks of the targets, briefly.")
    void quick(@Mixin Selection selection, @Mixin Output output) throws Exception {
        selection.measure(Form.QUICK, output);
    }

    @Command(description = "Check that every benchmark runs. Its figures mean nothing.")
    void smoke(@Mixin Selection selection, @Mixin Output output) throws Exception {
        checkArgument(!output.docs, "--docs takes no figures from a smoke run");
        selection.measure(Form.SMOKE, output);
    }

    @Command(description = "Name the benchmarks, as filters see them.")
    void list() {
        JmhRun.ids().forEach(System.out::println);
    }

    @Command(description = "Compare the CPU time of a call with and without a chain, in alternating rounds.")
    void cpu(
            @Option(names = "--jvms", paramLabel = "N", defaultValue = "6", description = "Fresh JVMs for each figure.")
                    int jvms,
            @Option(names = "--millis", paramLabel = "N", defaultValue = "200", description = "The length of a turn.")
                    int millis,
            @Mixin Output output)
            throws IOException {
        output.check();
        output.publish("cpu", List.of(CpuCost.run(jvms, millis)));
    }

    @Command(description = "Run the simulation in virtual time.")
    void simulate(
            @Option(names = "--seed", paramLabel = "N", defaultValue = "" + Study.DEFAULT_SEED) long seed,
            @Option(
                            names = "--seeds",
                            paramLabel = "N",
                            defaultValue = "20",
                            description = "How many, from that seed on.")
                    int seeds,
            @Option(
                            names = "--trace",
                            paramLabel = "FILE",
                            description = "Replay this trace, in place of the scenarios.")
                    @Nullable
                    Path trace,
            @Mixin Output output)
            throws IOException {
        output.check();
        if (trace == null) {
            output.publish("simulation", new Study(seed, seeds).run());
        } else {
            checkArgument(!output.docs, "--docs takes no figures from a trace");
            output.report("trace", List.of(Study.trace(trace)));
        }
    }

    @Command(description = "Overload a real server on loopback.")
    void overload(
            @Option(
                            names = "--seconds",
                            paramLabel = "N",
                            defaultValue = "10",
                            description = "To settle, and again to measure.")
                    int seconds,
            @Option(
                            names = "--only",
                            paramLabel = "REGEX",
                            defaultValue = "",
                            description = "Run the situations in whose name this is found.")
                    Pattern only,
            @Mixin Output output)
            throws IOException, InterruptedException {
        output.check();
        checkArgument(
                !output.docs || only.pattern().isEmpty(), "--docs needs every situation, so it cannot go with --only");
        output.publish("loopback", List.of(new Overload(seconds, only).run()));
    }

    @Command(description = "Hedge against a slow tail, simulated and on loopback.")
    void hedging(
            @Option(
                            names = "--seconds",
                            paramLabel = "N",
                            defaultValue = "20",
                            description = "For each phase on loopback.")
                    int seconds,
            @Mixin Output output)
            throws IOException {
        output.check();
        output.publish("hedging", List.of(SlowTail.run(seconds)));
    }

    @Command(description = "Share a rate limit, on a real Redis and among 1,000 simulated replicas.")
    void fleet(
            @Option(names = "--seconds", paramLabel = "N", defaultValue = "10", description = "For each load.")
                    int seconds,
            @Mixin Output output)
            throws IOException {
        output.check();
        output.publish("fleet", List.of(Fleet.run(seconds)));
    }

    static final class Selection {
        @Option(names = "--only", paramLabel = "REGEX", description = "Run the benchmarks in whose name this is found.")
        @Nullable
        Pattern filter;

        @Parameters(paramLabel = "JMH-OPTION", description = "After --, options for JMH, such as -prof stack.")
        List<String> jmh = new ArrayList<>();

        void measure(Form form, Output output) throws CommandLineOptionException, IOException {
            CommandLineOptions options = new CommandLineOptions(jmh.toArray(String[]::new));
            checkArgument(
                    options.getIncludes().isEmpty(),
                    "Select benchmarks with --only, not with %s",
                    options.getIncludes());
            output.check();
            Findings findings = new JmhRun(form, filter, options).run();
            output.report("benchmarks", findings.report());
            if (output.docs) {
                Output.DOCS.update(findings.forDocs(Output.DOCS));
            }
            checkState(findings.failed().isEmpty(), "These benchmarks failed: %s", findings.failed());
        }
    }
}
