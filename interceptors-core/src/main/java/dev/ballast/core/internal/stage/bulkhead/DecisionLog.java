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

/** Tells an adaptive bulkhead's decisions to the log, the listener and whoever asks later. Thread-safe. */
final class DecisionLog {
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.bulkhead");

    /** The lines that a pool logs in a minute, for changes of mode and again for cuts, so that neither hides the other. */
    private static final int LINES_PER_MINUTE = 10;

    private final String pool;
    private final Side side;
    private final Quota modeLines = new Quota();
    private final Quota cutLines = new Quota();
    private final AtomicInteger reportedLimit = new AtomicInteger();
    private volatile Map<String, Object> shown = Map.of("mode", "open", "reason", "No method has had a backlog.");

    DecisionLog(String pool, Side side) {
        this.pool = pool;
        this.side = side;
    }

    /** The mode, the reason for it, and the reason for the last cut if there has been one. */
    Map<String, Object> show() {
        return shown;
    }

    /** The options have set the limit, which is no decision of the bulkhead's. */
    void limitWasSet(int limit) {
        reportedLimit.set(limit);
    }

    void limitIsNow(int limit, MethodWatch method) {
        int before = reportedLimit.getAndSet(limit);
        if (before != limit) {
            method.telemetry.emit(() -> new ChainEvent.LimitChange(side, method.name, pool, before, limit));
        }
    }

    void tell(Notice notice, Verdict.Mode newMode, int limit, long now) {
        String mode = newMode.name().toLowerCase(Locale.ROOT);
        String reason = CallerText.oneLine(notice.reason());
        int skipped;
        synchronized (this) {
            Map<String, Object> next = new HashMap<>(shown);
            next.putAll(notice.isCut() ? Map.of("lastCut", reason) : Map.of("mode", mode, "reason", reason));
            shown = Map.copyOf(next);
            skipped = (notice.isCut() ? cutLines : modeLines).take(now);
        }
        if (skipped >= 0) {
            boolean trouble = newMode == Verdict.Mode.SHEDDING || newMode == Verdict.Mode.STALLED;
            log.atLevel(trouble && !notice.isCut() ? Level.WARN : Level.INFO)
                    .log(
                            "Bulkhead {} is {}. {}{}",
                            CallerText.oneLine(pool),
                            mode,
                            reason,
                            skipped == 0 ? "" : " (" + skipped + " such lines were left out before this one.)");
        }
        MethodWatch method = notice.method();
        method.telemetry.emit(() -> new ChainEvent.BulkheadDecision(side, method.name, pool, mode, limit, reason));
    }

    private static final class Quota {
        private long renewsAt;
        private int left;
        private int skipped;

        /** The lines that were left out since the last one, or -1 if this one must be left out too. */
        int take(long now) {
            if (now >= renewsAt) {
                renewsAt = now + TimeUnit.MINUTES.toNanos(1);
                left = LINES_PER_MINUTE;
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
