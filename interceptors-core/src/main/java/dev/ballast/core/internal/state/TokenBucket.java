package dev.ballast.core.internal.state;

import java.util.concurrent.atomic.AtomicInteger;

/** A lock-free count of tokens for retries and hedges. Amounts are in thousandths of a token, as in gRPC's throttle. */
public final class TokenBucket {
    public static final int TOKEN = 1000;

    private final AtomicInteger balance = new AtomicInteger();

    /**
     * Adds an amount, which may be negative, and returns the new balance: at least 0, and at most {@code capacity}. The
     * capacity is a parameter because an update may change it.
     */
    public int add(int amount, int capacity) {
        int seen = balance.get();
        // Healthy calls find the bucket at its bound, and so cause no write to shared memory.
        return sum(seen, amount, capacity) == seen ? seen : balance.updateAndGet(now -> sum(now, amount, capacity));
    }

    private static int sum(int balance, int amount, int capacity) {
        return Math.max(0, Math.min(capacity, Math.min(capacity, balance) + amount));
    }

    /** Takes one token, if at least {@code reserve} tokens then remain. */
    public boolean tryTake(int reserve) {
        int needed = (reserve + 1) * TOKEN;
        return balance.getAndUpdate(now -> now >= needed ? now - TOKEN : now) >= needed;
    }

    public void halve(long times) {
        balance.updateAndGet(now -> now >> Math.min(times, Integer.SIZE - 1));
    }

    public boolean isEmpty() {
        return balance.get() == 0;
    }
}
