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
    private final Map<AttemptOption<?>, Object> attemptOptions = new HashMap<>();
    private BooleanSupplier current = () -> true;
    private int gateIndex = -1;
    private @Nullable Stage gateTimeout;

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

    /** True if a stage with these options does not apply to this method. */
    public boolean skips(ResilienceOptions options) {
        return options.skipStreaming() && method.streams();
    }

    /** Adds a stage that may run before the request arrives. It must run {@code next} synchronously, at most once. */
    public void add(Stage stage) {
        stages.add(stage);
    }

    /** Adds a stage that runs only once a single request has arrived. So do all stages that are added after it. */
    public void addAfterRequest(Stage stage) {
        if (gateIndex < 0) {
            gateIndex = stages.size();
        }
        stages.add(stage);
    }

    /** Adds a stage that runs a {@link Fork}. */
    public void addForking(Stage stage) {
        addAfterRequest(stage);
        forking.add(stage);
    }

    /** As {@link #addAfterRequest}, but moves earlier forking stages after this one, so that it sees no hedges. */
    public void addForWholeCall(Stage stage) {
        addAfterRequest(stage);
        moveForksInside();
    }

    private void moveForksInside() {
        stages.removeAll(forking);
        stages.addAll(forking);
    }

    /**
     * Adds a timeout, and moves earlier forking stages after it. If an outer stage waits for the request, the first
     * timeout also limits that wait.
     */
    public void addTimeLimit(Stage stage) {
        if (gateIndex >= 0 && gateTimeout == null) {
            gateTimeout = stage;
        }
        stages.add(stage);
        moveForksInside();
    }

    /** How the stage that is added next treats exceptions. */
    public Errors errors() {
        return AttemptOption.ERRORS.in(attemptOptions);
    }

    /** Keeps this plan only while the condition holds. The first call that finds it false builds a new plan. */
    public void validWhile(BooleanSupplier condition) {
        BooleanSupplier earlier = current;
        current = () -> condition.getAsBoolean() && earlier.getAsBoolean();
    }

    /** Sets an option for the attempts. Where several stages set the same one, the innermost wins. */
    public <T> void set(AttemptOption<T> option, T value) {
        attemptOptions.put(option, value);
    }

    /** The option's value as the stages so far have set it. */
    public <T> T get(AttemptOption<T> option) {
        return option.in(attemptOptions);
    }

    /**
     * Installs a chain's policies. They inherit its meter registry, listener and executor unless they have their own.
     */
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

    /** Chooses the threads on which a stage resumes a call after a wait. */
    public Handoff handoff(@Nullable Executor own) {
        // A server's handler may block. On a client, resuming only starts a call.
        Executor shared = method.side() == Side.SERVER ? environment.executor() : environment.callbacks();
        return new Handoff(shared, own != null ? own : chainExecutor);
    }

    public Pipeline build() {
        List<Stage> ordered = new ArrayList<>(stages);
        if (!method.streamsRequests()) {
            ordered.add(
                    gateIndex < 0 ? ordered.size() : gateIndex,
                    gateTimeout == null ? new RequestGate() : new RequestGate().limitedBy(gateTimeout));
        }
        Downstream entry = (call, reply) -> call.root().attempt(call, reply);
        for (int i = ordered.size() - 1; i >= 0; i--) {
            Stage stage = ordered.get(i);
            Downstream next = entry;
            entry = (call, reply) -> stage.run(call, next, reply);
        }
        return new Pipeline(
                entry,
                stages.isEmpty() && attemptOptions.isEmpty(),
                environment,
                new HashMap<>(attemptOptions),
                current);
    }
}
