package dev.ballast.grpc.races;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.Side;
import dev.ballast.grpc.scenario.harness.Caller;
import dev.ballast.grpc.scenario.harness.Faults;
import dev.ballast.grpc.scenario.harness.Kind;
import dev.ballast.grpc.scenario.harness.OpenCall;
import dev.ballast.grpc.scenario.harness.Rig;
import dev.ballast.grpc.scenario.harness.Run;
import dev.ballast.grpc.scenario.harness.SentCall;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import io.grpc.Status;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;

/**
 * One run of a property: it plays events against a chain on a real transport, and checks the invariants. It all happens
 * on one thread, so a run can be repeated; a handler "blocks" by having the next events happen inside it.
 */
final class Trial {
    enum Event {
        CALL,
        THREE_CALLS,
        OPEN,
        REQUEST,
        MESSAGE,
        RESPOND,
        FAIL,
        NEXT_HANDLER,
        CANCEL,
        TIME,
        TASK,
        REJECTION,
        DECISION,
        UPDATE
    }

    /** {@code which} chooses the event's call, attempt or amount. */
    record Step(Event event, int which) {}

    private enum Conduct {
        WAIT,
        ANSWER,
        THROW,
        CLOSE_TWICE,
        BLOCK,
        ANSWER_THEN_BLOCK
    }

    private final Rig rig;
    private final Side side;
    private final Kind kind;
    private final List<RandomChain.Part> parts;
    private final RandomChain chain;
    private final Caller caller;
    private final Queue<Step> steps = new ArrayDeque<>();
    private final List<SentCall> replies = new ArrayList<>();
    private final List<OpenCall<Request>> unsent = new ArrayList<>();
    private final Set<Run> answered = new HashSet<>();
    private final Set<Run> inside = new HashSet<>();
    private final Map<SentCall, String> ids = new HashMap<>();

    /** The calls that did not reach a handler at once, in the order in which they came. */
    private final List<String> waited = new ArrayList<>();

    private Conduct next = Conduct.WAIT;
    private long mostRunning;

    Trial(Rig rig, Side side, Kind kind, List<RandomChain.Part> parts, boolean callersExecutor) {
        this.rig = rig;
        this.side = side;
        this.kind = kind;
        this.parts = parts;
        chain = new RandomChain(parts);
        rig.service().script(this::handle);
        Caller plain = side == Side.SERVER
                ? rig.start(side, chain.interceptor)
                : rig.serve().connect(chain.interceptor, new Repeatable());
        caller = callersExecutor && side == Side.CLIENT
                ? plain.withOptions(options -> options.withExecutor(chain.tasks::add))
                : plain;
    }

    void play(List<Step> all) {
        steps.addAll(all);
        take(Integer.MAX_VALUE);
    }

    /** Answers whatever waits, cancelling nothing, and checks that the chain is as good as new. */
    void finish() {
        chain.rejecting = false;
        next = Conduct.WAIT;
        settle();
        assertThat(chain.gauges.permitsOut()).as("permits out").isZero();
        assertThat(chain.gauges.waiters()).as("waiters").isZero();
        assertThat(chain.timers()).as("timers").isZero();
        if (!Collections.disjoint(
                parts,
                Set.of(RandomChain.Part.BULKHEAD, RandomChain.Part.ADAPTIVE_BULKHEAD, RandomChain.Part.RELOADABLE))) {
            assertThat(mostRunning).as("handlers running at once").isLessThanOrEqualTo(RandomChain.CAPACITY);
        }
        if (onlyTheQueueDelays()) {
            List<String> started = rig.service().runs().stream()
                    .map(Trial::id)
                    .filter(waited::contains)
                    .toList();
            assertThat(started)
                    .as("the order in which waiters ran")
                    .isSortedAccordingTo(Comparator.comparing(waited::indexOf));
        }

        // Far sooner than a breaker gives a probe up, so one that was not returned refuses this call.
        chain.time.advance(RandomChain.HALF_OPEN_AFTER.plusMillis(1));
        SentCall last = open().reply();
        settle();
        last.expectOk("handler");

        chain.time.advance(ofSeconds(1));
        settle();
        assertThat(chain.time.pending()).as("scheduled tasks").isEmpty();
        assertThat(rig.logs().lines())
                .as("exceptions of the chain's own")
                .noneMatch(line -> !line.stack().isEmpty() && !line.stack().contains("expected fault"));
    }

    boolean saw(Status.Code code) {
        return replies.stream().anyMatch(reply -> reply.status().getCode() == code);
    }

    boolean orderWasChecked() {
        return onlyTheQueueDelays()
                && rig.service().runs().stream()
                                .map(Trial::id)
                                .filter(waited::contains)
                                .count()
                        > 1;
    }

    private boolean onlyTheQueueDelays() {
        return Collections.frequency(parts, RandomChain.Part.BULKHEAD) == 1
                && Collections.disjoint(
                        parts,
                        Set.of(
                                RandomChain.Part.GUARD,
                                RandomChain.Part.SHARED_LIMIT,
                                RandomChain.Part.HEDGE,
                                RandomChain.Part.FAULT,
                                RandomChain.Part.RELOADABLE,
                                RandomChain.Part.ADAPTIVE_BULKHEAD,
                                RandomChain.Part.ADAPTIVE_RETRY,
                                RandomChain.Part.RETRY,
                                RandomChain.Part.RETRY_WITH_ATTEMPT_TIMEOUT));
    }

    private void take(int count) {
        for (int i = 0; i < count && !steps.isEmpty(); i++) {
            take(steps.remove());
            countRunning();
        }
    }

    private void take(Step step) {
        int which = step.which();
        switch (step.event()) {
            case CALL -> send(open());
            case THREE_CALLS -> IntStream.range(0, 3).forEach(i -> send(open()));
            case OPEN -> open();
            case REQUEST -> recent(unsent, which, this::send);
            case MESSAGE ->
                recent(rig.service().runs(), which % 3, run -> {
                    if (!kind.method().getType().serverSendsOneMessage() && !answered.contains(run)) {
                        run.send("early");
                    }
                });
            case RESPOND -> recent(rig.service().runs(), which % 3, this::respond);
            case FAIL ->
                recent(rig.service().runs(), which % 3, run -> answer(run, () -> run.fail(Status.Code.UNAVAILABLE)));
            case NEXT_HANDLER -> next = Conduct.values()[which % Conduct.values().length];
            case CANCEL ->
                recent(replies, which, reply -> {
                    unsent.removeIf(call -> call.reply() == reply);
                    reply.cancel();
                });
            case TIME -> chain.time.advance(ofMillis(which * 6L));
            case TASK -> runTasks(1 + which / 4);
            case UPDATE -> chain.update(which);
            case REJECTION -> chain.rejecting = which < 3;
            case DECISION -> recent(chain.decisions, which / 4, decision -> decision.accept(which % 4));
        }
    }

    private void handle(Run run) {
        // On a client the server is bare: it does not forgive a misbehaving handler, and its threads are its own.
        Conduct conduct = (side == Side.SERVER && !chainStandsAside()) || next == Conduct.ANSWER ? next : Conduct.WAIT;
        next = Conduct.WAIT;
        inside.add(run);
        try {
            switch (conduct) {
                case WAIT -> {}
                case ANSWER -> respond(run);
                case THROW -> answer(run, () -> Faults.raise(new RandomChain.Expected()));
                case CLOSE_TWICE -> {
                    answer(run, () -> run.fail(Status.Code.UNAVAILABLE));
                    run.fail(Status.Code.ABORTED);
                }
                case BLOCK -> take(6);
                case ANSWER_THEN_BLOCK -> {
                    respond(run);
                    take(6);
                }
            }
        } finally {
            inside.remove(run);
        }
    }

    /** Stages that would have to repeat a stream of requests leave the call alone, and a hedge any on a server. */
    private boolean chainStandsAside() {
        Set<RandomChain.Part> repeating = Set.of(
                RandomChain.Part.RETRY,
                RandomChain.Part.ADAPTIVE_RETRY,
                RandomChain.Part.RETRY_WITH_ATTEMPT_TIMEOUT,
                RandomChain.Part.FALLBACK);
        return parts.stream()
                .allMatch(part -> part == RandomChain.Part.HEDGE
                        || (repeating.contains(part) && !kind.method().getType().clientSendsOneMessage()));
    }

    private void settle() {
        for (int round = 0; round < 1000; round++) {
            List.copyOf(unsent).forEach(this::send);
            runTasks(Integer.MAX_VALUE);
            List<Run> waiting = rig.service().runs().stream()
                    .filter(run -> !answered.contains(run))
                    .toList();
            List<IntConsumer> undecided = List.copyOf(chain.decisions);
            countRunning();
            chain.decisions.clear();
            waiting.forEach(this::respond);
            undecided.forEach(decision -> decision.accept(0));
            if (waiting.isEmpty() && undecided.isEmpty() && chain.tasks.isEmpty()) {
                if (replies.stream().allMatch(SentCall::isDone)) {
                    return;
                }
                chain.time.advance(ofMillis(5));
            }
        }
        throw new AssertionError("A call hangs");
    }

    private OpenCall<Request> open() {
        String id = Integer.toString(replies.size());
        OpenCall<Request> call = caller.withHeader(Wire.NOTE, id).open(kind);
        ids.put(call.reply(), id);
        replies.add(call.reply());
        unsent.add(call);
        if (!kind.method().getType().clientSendsOneMessage()) {
            noteIfWaiting(id);
        }
        return call;
    }

    private void send(OpenCall<Request> call) {
        unsent.remove(call);
        call.send(Wire.request("hi")).halfClose();
        if (kind.method().getType().clientSendsOneMessage()) {
            noteIfWaiting(ids.get(call.reply()));
        }
    }

    private void noteIfWaiting(String id) {
        if (rig.service().runs().stream().map(Trial::id).noneMatch(id::equals)) {
            waited.add(id);
        }
    }

    private void respond(Run run) {
        answer(run, () -> run.reply("handler"));
    }

    private void answer(Run run, Runnable how) {
        if (answered.add(run)) {
            how.run();
        }
    }

    private void runTasks(int most) {
        for (int i = 0; i < most && !chain.tasks.isEmpty(); i++) {
            chain.tasks.remove().run();
        }
    }

    private void countRunning() {
        long running = rig.service().runs().stream()
                .filter(run -> inside.contains(run)
                        || !(answered.contains(run) || run.context().isCancelled()))
                // A hedge shares its call's permit.
                .map(run -> side == Side.CLIENT && parts.contains(RandomChain.Part.HEDGE) ? id(run) : run)
                .distinct()
                .count();
        mostRunning = Math.max(mostRunning, running);
    }

    private static String id(Run run) {
        return run.headers().get(Wire.NOTE);
    }

    private static <T> void recent(List<T> list, int back, Consumer<T> action) {
        if (!list.isEmpty()) {
            action.accept(list.get(list.size() - 1 - back % list.size()));
        }
    }
}
