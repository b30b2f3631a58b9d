package dev.ballast.core.internal.stage.bulkhead;

import java.util.Map;

/**
 * The limits that an adaptive bulkhead sets on its {@link PermitQueue}, in addition to the capacity and queue size.
 *
 * @param weights the limited methods, and the weight of one call of each. The slowest method has the weight 1
 * @param limit the weighted calls that those methods may have in flight together
 * @param maxQueued the length above which waiters are shed
 * @param admitsOverflow whether a full queue starts a waiter above the limit instead of refusing a call
 */
record AdmissionLimits(
        Map<PermitQueue.MethodPermits, Double> weights,
        int limit,
        int maxQueued,
        boolean admitsOverflow,
        Waiters.Order order) {
    static final AdmissionLimits NONE =
            new AdmissionLimits(Map.of(), Integer.MAX_VALUE, Integer.MAX_VALUE, false, Waiters.Order.OLDEST);

    double weightedInFlight() {
        double sum = 0;
        for (Map.Entry<PermitQueue.MethodPermits, Double> method : weights.entrySet()) {
            sum += method.getKey().active() * method.getValue();
        }
        return sum;
    }

    /**
     * True if one more call keeps a limited method within its equal share of the limit, or is its only call. That share
     * is reserved, so a handler that calls its own server never waits for the permit that it holds itself.
     */
    boolean isWithinShare(PermitQueue.MethodPermits method) {
        int active = method.active();
        return active == 0 || (active + 1) * weights.getOrDefault(method, 1.0) <= (double) limit / weights.size();
    }
}
