package dev.ballast.core.internal.stage.bulkhead;

import java.util.Map;

/**
 * What an adaptive bulkhead asks of its {@link PermitQueue}, beyond the capacity and the queue's size.
 *
 * @param weights the methods that share the limit, and what one call of each counts. The slowest method's count 1.
 *     Other methods are bound by the capacity alone
 * @param limit the weighted calls that those methods may run together
 * @param room the length to which the queue is kept
 * @param spills whether a full queue starts a waiter beyond the limit, in place of refusing a call
 */
record Restriction(Map<PermitQueue.Holder, Double> weights, int limit, int room, boolean spills, Waiters.Order order) {
    static final Restriction NONE =
            new Restriction(Map.of(), Integer.MAX_VALUE, Integer.MAX_VALUE, false, Waiters.Order.OLDEST);

    /** The weighted calls that count against the limit now. */
    double inFlight() {
        double sum = 0;
        for (Map.Entry<PermitQueue.Holder, Double> method : weights.entrySet()) {
            sum += method.getKey().permits() * method.getValue();
        }
        return sum;
    }

    /**
     * Whether one more call leaves a limited method within its equal share of the limit, or is its only one. That share
     * is reserved, so a handler that calls its own server never waits for the permit that it holds itself.
     */
    boolean isWithinShare(PermitQueue.Holder method) {
        int permits = method.permits();
        return permits == 0 || (permits + 1) * weights.getOrDefault(method, 1.0) <= (double) limit / weights.size();
    }
}
