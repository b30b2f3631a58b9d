package dev.ballast.benchmarks.measure;

import static com.google.common.base.Preconditions.checkArgument;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;
import org.openjdk.jmh.util.ListStatistics;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs cases through JMH in rounds of one JVM each, so that a machine's drift hits all sides of a ratio alike. */
public final class JmhRun {
    /** A heap of fixed size whose pages are touched at the start, so that no measurement pays for its growth. */
    static final List<String> HEAP_FLAGS = List.of("-Xms512m", "-Xmx512m", "-XX:+AlwaysPreTouch");

    private static final Logger log = LoggerFactory.getLogger("benchmarks");

    private final Form form;
    private final List<Case> cases;
    private final Options given;

    /**
     * @param filter selects the cases whose id it is found in
     * @param given the user's own JMH options, which win over the form's
     */
    public JmhRun(Form form, @Nullable Pattern filter, Options given) {
        this.form = form;
        this.given = given;
        cases = Case.all().stream()
                .filter(it -> filter == null
                        ? form != Form.QUICK || Target.needs(it)
                        : filter.matcher(it.id()).find())
                .toList();
        checkArgument(!cases.isEmpty(), "No benchmark matches %s. The command \"list\" names them all.", filter);
    }

    public static List<String> ids() {
        return Case.all().stream().map(Case::id).toList();
    }

    /** A case that fails is left out and named in the findings, so that the rest of a long run is not lost. */
    public Findings run() {
        Map<Case, Figure> figures = new LinkedHashMap<>();
        List<String> failed = new ArrayList<>();
        int rounds = cases.stream().mapToInt(this::jvms).max().orElseThrow();
        for (int round = 1; round <= rounds; round++) {
            for (Case measured : cases) {
                if (round > jvms(measured) || failed.contains(measured.id())) {
                    continue;
                }
                try {
                    RunResult result = new Runner(options(measured)).runSingle();
                    figures.computeIfAbsent(
                                    measured,
                                    key -> new Figure(result.getPrimaryResult().getScoreUnit(), new ArrayList<>()))
                            .jvms()
                            .add(medians(result));
                    System.out.printf(
                            Locale.ROOT,
                            "[%d/%d] %-50s %s%n",
                            round,
                            jvms(measured),
                            measured.id(),
                            result.getPrimaryResult());
                } catch (RunnerException e) {
                    log.error("{} failed", measured.id(), e);
                    figures.remove(measured);
                    failed.add(measured.id());
                }
            }
        }

        return new Findings(form, figures, failed);
    }

    private int jvms(Case measured) {
        return Math.max(
                1,
                given.getForkCount()
                        .orElse(form.effort(measured, Target.needs(measured)).jvms()));
    }

    private Options options(Case measured) {
        Form.Effort effort = form.effort(measured, Target.needs(measured));
        TimeValue time = TimeValue.milliseconds(effort.millis());
        // Profilers print their findings in JMH's own output.
        VerboseMode verbosity = given.getProfilers().isEmpty() ? VerboseMode.SILENT : VerboseMode.NORMAL;
        ChainedOptionsBuilder options = new OptionsBuilder()
                .parent(given)
                .include(measured.include())
                .param("variant", measured.variant())
                .forks(Math.min(1, given.getForkCount().orElse(form == Form.SMOKE ? 0 : 1)))
                .warmupIterations(given.getWarmupIterations().orElse(effort.warmups()))
                .warmupTime(given.getWarmupTime().orElse(time))
                .measurementIterations(given.getMeasurementIterations().orElse(effort.iterations()))
                .measurementTime(given.getMeasurementTime().orElse(time))
                .jvmArgs(given.getJvmArgs().orElse(HEAP_FLAGS).toArray(String[]::new))
                .verbosity(given.verbosity().orElse(verbosity))
                .shouldFailOnError(true);
        if (given.getProfilers().stream()
                .noneMatch(profiler -> profiler.getKlass().equals("gc"))) {
            options.addProfiler(GCProfiler.class);
        }
        return options.build();
    }

    private static Figure.Jvm medians(RunResult result) {
        ListStatistics scores = new ListStatistics();
        ListStatistics bytes = new ListStatistics();
        for (IterationResult iteration : result.getAggregatedResult().getIterationResults()) {
            scores.addValue(iteration.getPrimaryResult().getScore());
            // JMH leaves the figure out where nothing was allocated.
            bytes.addValue(Optional.ofNullable(iteration.getSecondaryResults().get("gc.alloc.rate.norm"))
                    .map(it -> it.getScore())
                    .orElse(0.0));
        }
        return new Figure.Jvm(scores.getPercentile(50), bytes.getPercentile(50));
    }
}
