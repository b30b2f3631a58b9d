package dev.ballast.core.internal.stage;

import dev.ballast.core.internal.time.Environment;
import java.util.concurrent.Executor;

/** Lincheck cannot look inside the JDK's comparators, which {@code VirtualTime} holds. */
public final class ManualClock extends Environment {
    public long now;

    @Override
    public long now() {
        return now;
    }

    @Override
    public Scheduled schedule(long delayNanos, Runnable task) {
        throw new UnsupportedOperationException();
    }

    @Override
    public Executor executor() {
        throw new UnsupportedOperationException();
    }

    @Override
    public double random() {
        return 0;
    }
}
