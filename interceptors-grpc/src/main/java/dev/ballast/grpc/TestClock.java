package dev.ballast.grpc;

import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.time.VirtualTime;
import io.grpc.Deadline;
import java.time.Duration;
import java.util.function.Supplier;

/**
 * Time that moves only when a test says so, for timeouts, backoff, breakers and every other stage. Jitter and the choice
 * of calls for a fault are the same in each run.
 */
public final class TestClock {
    /** The margin keeps gRPC's own timers from ending a call while a slow test stands still. */
    private final VirtualTime time = new VirtualTime(1, Runnable::run, Duration.ofHours(1));

    /** One object, since gRPC compares only deadlines whose tickers are the same. */
    private final Deadline.Ticker ticker = new Deadline.Ticker() {
        @Override
        public long nanoTime() {
            return time.now();
        }
    };

    /** Creates a clock that stands still. */
    public TestClock() {}

    /**
     * Gives this clock to the interceptors that a function creates on this thread.
     *
     * @param <T> what the function gives
     * @param factory creates interceptors, or something that has them
     * @return what the function gave
     */
    public <T> T use(Supplier<T> factory) {
        return time.use(Require.present("factory", factory));
    }

    /** {@return how far the clock has moved, which inside {@link #advance} is the time of what is running} */
    public Duration elapsed() {
        return Duration.ofNanos(time.now());
    }

    /** {@return this clock for gRPC, as {@code Deadline.after} and the in-process server's {@code deadlineTicker} take it} */
    public Deadline.Ticker ticker() {
        return ticker;
    }

    /**
     * Moves the clock on. What falls due runs on this thread, each at its own time, before this returns.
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
