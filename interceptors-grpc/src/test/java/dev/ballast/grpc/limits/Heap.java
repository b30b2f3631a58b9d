package dev.ballast.grpc.limits;

import dev.ballast.grpc.scenario.harness.Eventually;
import java.lang.management.ManagementFactory;
import java.lang.ref.Reference;

/** What the garbage collector cannot free. */
public final class Heap {
    private Heap() {}

    public static long liveBytes() {
        System.gc();
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }

    static void awaitCollected(String what, Reference<?> reference) {
        Eventually.until(what + " is unreachable", () -> {
            System.gc();
            return reference.get() == null;
        });
    }
}
