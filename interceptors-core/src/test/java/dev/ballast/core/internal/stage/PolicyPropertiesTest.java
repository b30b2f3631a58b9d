package dev.ballast.core.internal.stage;

import io.grpc.Status;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.RandomDistribution;
import net.jqwik.api.statistics.Statistics;
import net.jqwik.api.statistics.StatisticsReport;

/** Any stages in any order, under any order of events, keep the promises that {@link Trial} checks. */
class PolicyPropertiesTest {
    @Property(seed = "20240611", tries = 2000)
    @StatisticsReport(onFailureOnly = true)
    void everyCallEndsOnceAndLeavesNothingBehind(
            @ForAll("stages") List<Trial.Kind> stages,
            @ForAll("steps") List<Trial.Step> steps,
            @ForAll boolean directExecutor) {
        Trial trial = new Trial(stages, directExecutor);
        steps.forEach(trial::take);
        trial.finish();

        // A generator that never got as far as these would make the property hold for nothing.
        for (Status.Code code : List.of(
                Status.Code.OK, Status.Code.CANCELLED, Status.Code.DEADLINE_EXCEEDED, Status.Code.RESOURCE_EXHAUSTED)) {
            covers(code.name(), trial.saw(code));
        }
        covers("several waiters", trial.waitersAdmitted() > 1);
    }

    private static void covers(String what, boolean happened) {
        Statistics.label(what)
                .collect(happened)
                .coverage(coverage -> coverage.check(true).percentage(share -> share > 5));
    }

    @Provide
    Arbitrary<List<Trial.Kind>> stages() {
        return Arbitraries.of(Trial.Kind.class).list().ofMaxSize(7);
    }

    @Provide
    Arbitrary<List<Trial.Step>> steps() {
        return Combinators.combine(
                        Arbitraries.of(Trial.Event.class),
                        Arbitraries.integers().between(0, 11))
                .as(Trial.Step::new)
                .list()
                .ofMaxSize(120)
                .withSizeDistribution(RandomDistribution.uniform());
    }
}
