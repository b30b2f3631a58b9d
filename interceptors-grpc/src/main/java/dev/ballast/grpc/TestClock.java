package dev.ballast.grpc;

import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Deadline;
import java.time.Duration;
import java.util.function.Supplier;

/**
 * A manually advanced clock for testing timeouts, backoff, breakers and all other stages. Randomness is seeded, so
 * jitter and the choice of calls for fault injection are the same in each run.
 */
public final class TestClock {
    /** The margin of one hour keeps gRPC's real-time timers from ending a call during a slow test. */
    private final VirtualTime time = new VirtualTime(1, Runnable::run, Duration.ofHours(1));

    /** A single instance, because gRPC can only compare deadlines that have the same ticker. */
    private final Deadline.Ticker ticker = new Deadline.Ticker() {
        @Override
        public long nanoTime() {
            return time.now();
        }
    };

    /** Creates a clock at time zero. */
    public TestClock() {}

    /**
     * Runs a factory. The interceptors that it creates on this thread use this clock.
     *
     * @param <T> the factory's result type
     * @param factory creates interceptors, or an object that contains them
     * @return the factory's result
     */
    public <T> T use(Supplier<T> factory) {
        return time.use(Require.present("factory", factory));
    }

    /** {@return the time since creation; during {@link #advance}, the scheduled time of the running task} */
    public Duration elapsed() {
        return Duration.ofNanos(time.now());
    }

    /** {@return this clock as a ticker, for {@code Deadline.after} and an in-process {@code deadlineTicker}} */
    public Deadline.Ticker ticker() {
        return ticker;
    }

    /**
     * Advances the clock. Tasks that become due run on this thread, each at its scheduled time, before this returns.
     *
     * @param duration from zero to 3650 days
     */
    public void advance(Duration duration) {
        if (Require.present("duration", duration).isNegative() || duration.toDays() > 3650) {
            throw Require.invalid("duration", "between 0 and 3650 days", duration);
        }
        time.advance(duration);
    }
}
