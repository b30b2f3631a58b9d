package dev.ballast.core.internal.stage.bulkhead;

import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CallInfo;
import dev.ballast.core.Priority;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.text.LogText;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Gives a waiting call its {@link Rank}, from the user's functions and its caller's recent usage. */
final class Ranker {
    /** A call's rank, and the estimate charged to its caller. Each ticket must be either refunded or settled. */
    record Ticket(Rank rank, CallerUsage.@Nullable Charge charge) {
        static final Ticket NONE = new Ticket(Rank.DEFAULT, null);

        void refund() {
            if (charge != null) {
                charge.refund();
            }
        }

        void settle(double nanos) {
            if (charge != null) {
                charge.settle(nanos);
            }
        }
    }

    private static final Logger log = LoggerFactory.getLogger("dev.ballast.bulkhead");

    private final @Nullable Function<? super CallInfo, Priority> priority;
    private final @Nullable Function<? super CallInfo, ? extends @Nullable String> caller;
    private final @Nullable CallerUsage usage;

    Ranker(BulkheadOptions options, Side side, CallerUsage usage) {
        this.priority = options.priority();
        this.caller = options.caller();
        boolean byPeer = side == Side.SERVER && Boolean.TRUE.equals(options.adaptive());
        this.usage = caller != null || byPeer ? usage : null;
    }

    boolean ranksAllEqually() {
        return priority == null && usage == null;
    }

    /** Ranks a call and charges its caller. Usage does not affect the rank if the method is below its fair share. */
    Ticket ticket(Call call, boolean belowFairShare) {
        CallerUsage.Charge charge = usage == null ? null : usage.charge(callerOf(call));
        return new Ticket(
                charge == null || belowFairShare
                        ? new Rank(priorityOf(call), 0, 0)
                        : new Rank(priorityOf(call), charge.share, charge.shareOfOneCall),
                charge);
    }

    private Priority priorityOf(Call call) {
        try {
            return priority == null
                    ? Priority.NORMAL
                    : Objects.requireNonNull(priority.apply(call.root().view(call)));
        } catch (Throwable e) {
            log.warn("The priority function threw or gave null, so the call is NORMAL", LogText.throwable(e));
            return Priority.NORMAL;
        }
    }

    private String callerOf(Call call) {
        try {
            return caller == null
                    ? call.root().peer()
                    : Objects.requireNonNullElse(caller.apply(call.root().view(call)), "");
        } catch (Throwable e) {
            log.warn("The caller function threw, so the call has no caller", LogText.throwable(e));
            return "";
        }
    }
}
