package dev.ballast.benchmarks.simulation;

import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.Stream;

/**
 * As {@link RandomDays}, but only the clients have the protection. One to three clients call one to eight replicas,
 * steadily or in batches, and one to three things happen to some or all of the replicas.
 */
final class RandomClientDays {
    private static final double SECONDS = 120;

    private enum Event {
        /** The replicas fail every call at once. */
        OUTAGE,
        /** They answer nothing. */
        BLACK_HOLE,
        /** They fail a share of their calls at once. */
        QUICK_FAILURES,
        /** They fail a share at once, and are slow to serve the rest. */
        SLOW_SUCCESSES,
        /** All fail at once, and these come back first, but slow. */
        SLOW_RECOVERY,
        /** They fail for a while, come back for as long, and so on. */
        FLAPPING
    }

    private final Draw draw;
    private final Scenario day;
    private final StringJoiner story;

    private RandomClientDays(Draw draw, Scenario day, StringJoiner story) {
        this.draw = draw;
        this.day = day;
        this.story = story;
    }

    static Scenario of(long seed) {
        StringJoiner story = new StringJoiner("; ");
        Scenario day = new Scenario("", s -> new RandomClientDays(new Draw(seed), s, story).fill());
        day.name = story.toString();
        return day;
    }

    private void fill() {
        day.span(0, SECONDS, SECONDS);
        day.protectsClients = true;
        day.protectsServers = false;
        day.server = Scenario.Server.ASYNCHRONOUS;
        day.clients = 1 + draw.below(3);
        day.replicas = Stream.generate(Replica::new).limit(1 + draw.below(8)).toList();
        // Retry would make up for some of what the breaker loses, so on half the days it has no part.
        day.idempotent = draw.oneIn(2);
        double millis = draw.scale(5, 1000);
        day.deadline = Math.ceil(draw.scale(Math.max(1, 6 * millis / 1000), 30));
        tell("%d clients, %d replicas, deadline %.0f s", day.clients, day.replicas.size(), day.deadline);
        tell(day.idempotent ? "reads of %.0f ms" : "writes of %.0f ms", millis);
        addTraffic(new Work(draw.oneOf(Work.Shape.values()), millis));
        for (int events = 1 + draw.below(3); events > 0; events--) {
            add(draw.oneOf(Event.values()));
        }
        day.expect(Goal.noHarm());
    }

    private void addTraffic(Work work) {
        double rate = draw.scale(10, 300);
        if (draw.oneIn(4)) {
            double apart = draw.scale(1, 20);
            double[] times = Stream.iterate(0.0, second -> second < SECONDS, second -> second + apart)
                    .mapToDouble(second -> second)
                    .toArray();
            day.size(Dependency.AMPLE, work);
            day.main.load = Load.bursts((int) (rate * apart), times);
            tell("%d calls every %.1f s", (int) (rate * apart), apart);
        } else {
            day.size((int) Math.ceil(rate * work.mean() / 1000 / draw.between(0.2, 0.8)), work);
            day.main.load = Load.perSecond(rate);
            tell("%.0f calls a second, %d workers", rate, day.backend.workers);
        }
    }

    private void add(Event event) {
        double from = draw.between(10, 60);
        double length = draw.scale(1, 40);
        int count = draw.oneIn(2) ? day.replicas.size() : 1 + draw.below(day.replicas.size());
        double share = 1 - draw.scale(0.01, 0.95);
        double delay = draw.between(0.05, 0.5) * day.deadline;
        tell("%s of %d, from %.1f s for %.1f s, share %.2f, delay %.1f s", event, count, from, length, share, delay);
        List<Replica> some = day.replicas.subList(0, count);
        switch (event) {
            case OUTAGE -> fail(some, during(from, length, 1));
            case BLACK_HOLE -> some.forEach(it -> it.dropping = worse(it.dropping, during(from, length, 1)));
            case QUICK_FAILURES -> fail(some, during(from, length, share));
            case SLOW_SUCCESSES -> {
                fail(some, during(from, length, share));
                slow(some, during(from, length, delay));
            }
            case SLOW_RECOVERY -> {
                fail(some, during(from, length / 2, 1));
                slow(some, during(from, length, delay));
                fail(day.replicas.subList(count, day.replicas.size()), during(from, length, 1));
            }
            case FLAPPING -> {
                double period = draw.scale(0.2, 10);
                DoubleUnaryOperator whole = during(from, length, 1);
                fail(some, second -> (second - from) % period < period / 2 ? whole.applyAsDouble(second) : 0);
            }
        }
    }

    private static void fail(List<Replica> replicas, DoubleUnaryOperator share) {
        replicas.forEach(replica -> replica.failing = worse(replica.failing, share));
    }

    private static void slow(List<Replica> replicas, DoubleUnaryOperator delay) {
        replicas.forEach(replica -> replica.delay = worse(replica.delay, delay));
    }

    private static DoubleUnaryOperator during(double from, double length, double value) {
        return second -> second >= from && second < from + length ? value : 0;
    }

    private static DoubleUnaryOperator worse(DoubleUnaryOperator one, DoubleUnaryOperator other) {
        return second -> Math.max(one.applyAsDouble(second), other.applyAsDouble(second));
    }

    @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on this module's class path.
    private void tell(String format, Object... values) {
        story.add(String.format(Locale.ROOT, format, values));
    }
}
