package dev.ballast.core.internal.pipeline;

import dev.ballast.core.ObservedOptions;
import dev.ballast.core.ResilienceOptions;
import dev.ballast.core.Side;
import dev.ballast.core.internal.time.Environment;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Collects the stages for one method, outermost first, while the policies are installed. */
public final class Plan {
    private final MethodInfo method;
    private final Environment environment;
    private final List<Stage> stages = new ArrayList<>();
    private final List<Stage> forking = new ArrayList<>();
    private final Map<AttemptOption<?>, Object> needs = new HashMap<>();
    private BooleanSupplier current = () -> true;
    private int gateAt = -1;
    private @Nullable Stage gateLimit;

    private @Nullable ObservedOptions chainOptions;
    private @Nullable Executor chainExecutor;
    private List<String> meterTags = List.of();

    public Plan(MethodInfo method, Environment environment) {
        this.method = method;
        this.environment = environment;
    }

    public MethodInfo method() {
        return method;
    }

    public Environment environment() {
        return environment;
    }

    /** Whether a stage with these options leaves this method alone. */
    public boolean skips(ResilienceOptions options) {
        return options.skipStreaming() && method.streams();
    }

    /** Adds a stage that can run from the call's start. It runs {@code next} at once or never, and never twice. */
    public void add(Stage stage) {
        stages.add(stage);
    }

    /** Adds a stage that, like all inside it, runs only when a call's one request has arrived. */
    public void addAfterRequest(Stage stage) {
        if (gateAt < 0) {
            gateAt = stages.size();
        }
        stages.add(stage);
    }

    /** Adds a stage that runs a {@link Fork}. */
    public void addForking(Stage stage) {
        addAfterRequest(stage);
        forking.add(stage);
    }

    /** Adds, after the request, a stage that must see each call once. Any that forks moves inside it. */
    public void addForWholeCall(Stage stage) {
        addAfterRequest(stage);
        moveForksInside();
    }

    private void moveForksInside() {
        stages.removeAll(forking);
        stages.addAll(forking);
    }

    /** Adds a stage that limits time. If an outer stage waits for the request, the stage limits that wait too. */
    public void addTimeLimit(Stage stage) {
        if (gateAt >= 0 && gateLimit == null) {
            gateLimit = stage;
        }
        stages.add(stage);
        moveForksInside();
    }

    /** How the stage that is added next treats exceptions. */
    public Errors errors() {
        return AttemptOption.ERRORS.in(needs);
    }

    /** Has the method planned anew for the first call that finds the condition false. */
    public void holdsWhile(BooleanSupplier condition) {
        BooleanSupplier earlier = current;
        current = () -> condition.getAsBoolean() && earlier.getAsBoolean();
    }

    /** Tells the attempts what a stage needs of them. Where several stages ask, the innermost wins. */
    public <T> void set(AttemptOption<T> need, T value) {
        needs.put(need, value);
    }

    /** What the stages so far have asked for. */
    public <T> T get(AttemptOption<T> need) {
        return need.in(needs);
    }

    /** Installs policies that take the metrics, listener and executor of their chain unless they have their own. */
    public void installChain(List<Policy> policies, ObservedOptions options, @Nullable Executor executor) {
        chainOptions = options;
        chainExecutor = executor;
        policies.forEach(policy -> policy.install(this));
        chainOptions = null;
        chainExecutor = null;
    }

    /** The options of the chain that is being installed, if one is. */
    public @Nullable ObservedOptions chainOptions() {
        return chainOptions;
    }

    /** Adds tags, as names and values, to the meters of the stages that are installed from now on. */
    public void tagMeters(List<String> tags) {
        meterTags = tags;
    }

    public List<String> meterTags() {
        return meterTags;
    }

    /** Where a stage goes on after a wait. */
    public Handoff handoff(@Nullable Executor own) {
        // A server's handler may block; on a client, going on only starts a call.
        Executor shared = method.side() == Side.SERVER ? environment.executor() : environment.callbacks();
        return new Handoff(shared, own != null ? own : chainExecutor);
    }

    public Pipeline build() {
        List<Stage> line = new ArrayList<>(stages);
        if (!method.streamsRequests()) {
            line.add(
                    gateAt < 0 ? line.size() : gateAt,
                    gateLimit == null ? new RequestGate() : new RequestGate().limitedBy(gateLimit));
        }
        Downstream entry = (call, reply) -> call.root().attempt(call, reply);
        for (int i = line.size() - 1; i >= 0; i--) {
            Stage stage = line.get(i);
            Downstream next = entry;
            entry = (call, reply) -> stage.run(call, next, reply);
        }
        return new Pipeline(entry, stages.isEmpty() && needs.isEmpty(), environment, Map.copyOf(needs), current);
    }
}
