package dev.ballast.grpc.races;

import static io.grpc.Status.Code.CANCELLED;
import static io.grpc.Status.Code.DEADLINE_EXCEEDED;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static io.grpc.Status.Code.UNAVAILABLE;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.Rig;
import java.util.List;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.RandomDistribution;
import net.jqwik.api.Tuple;
import net.jqwik.api.statistics.Statistics;
import net.jqwik.api.statistics.StatisticsReport;

/**
 * Any stages in any order, under any order of events, keep the promises that {@link Trial} checks. Closing the rig then
 * checks for one close of each call and one terminal callback for each attempt.
 */
class ChainPropertiesTest {
    @Property(seed = "1851", tries = 500)
    @StatisticsReport(onFailureOnly = true)
    void onAServerEveryCallEndsOnceAndLeavesNothingBehind(
            @ForAll("parts") List<RandomChain.Part> parts, @ForAll Kind kind, @ForAll("steps") List<Trial.Step> steps) {
        check(Side.SERVER, kind, parts, false, steps);
    }

    @Property(seed = "1852", tries = 500)
    @StatisticsReport(onFailureOnly = true)
    void onAClientEveryCallEndsOnceAndLeavesNothingBehind(
            @ForAll("parts") List<RandomChain.Part> parts,
            @ForAll Kind kind,
            @ForAll boolean callersExecutor,
            @ForAll("steps") List<Trial.Step> steps) {
        check(Side.CLIENT, kind, parts, callersExecutor, steps);
    }

    private static void check(
            Side side, Kind kind, List<RandomChain.Part> parts, boolean callersExecutor, List<Trial.Step> steps) {
        try (Rig rig = new Rig(Direct.TRANSPORT)) {
            Trial trial = new Trial(rig, side, kind, parts, callersExecutor);
            trial.play(steps);
            trial.finish();

            // A generator that never got as far as these would make the property hold for nothing.
            Stream.of(CANCELLED, DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED, UNAVAILABLE)
                    .forEach(code -> covers(code.name(), trial.saw(code)));
            covers("the order of several waiters", trial.orderWasChecked());
        }
    }

    private static void covers(String what, boolean happened) {
        Statistics.label(what)
                .collect(happened)
                .coverage(coverage -> coverage.check(true).count(count -> count >= 5));
    }

    @Provide
    Arbitrary<List<RandomChain.Part>> parts() {
        // Few random chains have nothing but the queue to delay a call, which is where its order can be checked.
        return Arbitraries.frequencyOf(
                Tuple.of(
                        19,
                        Arbitraries.of(RandomChain.Part.class)
                                .list()
                                .ofMinSize(1)
                                .ofMaxSize(8)),
                Tuple.of(1, Arbitraries.just(List.of(RandomChain.Part.TIMEOUT, RandomChain.Part.BULKHEAD))));
    }

    @Provide
    Arbitrary<List<Trial.Step>> steps() {
        return Combinators.combine(
                        Arbitraries.of(Trial.Event.class),
                        Arbitraries.integers().between(0, 11))
                .as(Trial.Step::new)
                .list()
                .ofMaxSize(70)
                .withSizeDistribution(RandomDistribution.uniform());
    }
}
