package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.ChainEvent;
import dev.ballast.core.Side;
import dev.ballast.core.internal.text.CallerText;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;

/** Reports an adaptive bulkhead's decisions to the log and the listener, and keeps the latest. Thread-safe. */
final class DecisionLog {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.bulkhead");

    /** Applies to changes of mode and to cuts separately, so that neither kind crowds out the other. */
    private static final int MAX_LINES_PER_MINUTE = 10;

    private final String pool;
    private final Side side;
    private final LineQuota modeLines = new LineQuota();
    private final LineQuota cutLines = new LineQuota();
    private final AtomicInteger reportedLimit = new AtomicInteger();
    private volatile Map<String, Object> status = Map.of("mode", "open", "reason", "No method has had a backlog.");

    DecisionLog(String pool, Side side) {
        this.pool = pool;
        this.side = side;
    }

    /** Returns the mode, the reason for it, and the reason for the last cut if there was one. */
    Map<String, Object> status() {
        return status;
    }

    /** Records a limit that comes from the options, without emitting an event. */
    void resetLimit(int limit) {
        reportedLimit.set(limit);
    }

    void reportLimit(int limit, MethodState method) {
        int before = reportedLimit.getAndSet(limit);
        if (before != limit) {
            method.telemetry.emit(() -> new ChainEvent.LimitChange(side, method.name, pool, before, limit));
        }
    }

    void report(Decision decision, ReviewResult.Mode newMode, int limit, long now) {
        String mode = newMode.name().toLowerCase(Locale.ROOT);
        String reason = CallerText.oneLine(decision.reason());
        int skipped;
        synchronized (this) {
            Map<String, Object> next = new HashMap<>(status);
            next.putAll(decision.isCut() ? Map.of("lastCut", reason) : Map.of("mode", mode, "reason", reason));
            status = Map.copyOf(next);
            skipped = (decision.isCut() ? cutLines : modeLines).take(now);
        }
        if (skipped >= 0) {
            boolean trouble = newMode == ReviewResult.Mode.SHEDDING || newMode == ReviewResult.Mode.STALLED;
            log.atLevel(trouble && !decision.isCut() ? Level.WARN : Level.INFO)
                    .log(
                            "Bulkhead {} is {}. {}{}",
                            CallerText.oneLine(pool),
                            mode,
                            reason,
                            skipped == 0 ? "" : " (" + skipped + " such lines were left out before this one.)");
        }
        MethodState method = decision.method();
        method.telemetry.emit(() -> new ChainEvent.BulkheadDecision(side, method.name, pool, mode, limit, reason));
    }

    private static final class LineQuota {
        private long renewsAt;
        private int left;
        private int skipped;

        /** Returns how many lines were skipped since the last logged one, or -1 if this one must be skipped too. */
        int take(long now) {
            if (now >= renewsAt) {
                renewsAt = now + TimeUnit.MINUTES.toNanos(1);
                left = MAX_LINES_PER_MINUTE;
            }
            if (left == 0) {
                skipped++;
                return -1;
            }
            left--;
            int before = skipped;
            skipped = 0;
            return before;
        }
    }
}
