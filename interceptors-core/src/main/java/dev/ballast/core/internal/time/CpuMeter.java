package dev.ballast.core.internal.time;

import com.sun.management.OperatingSystemMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.LongSupplier;
import org.slf4j.LoggerFactory;

/** Reads the CPU time of the process and of its threads, divided by the number of CPUs that the process may use. */
final class CpuMeter {
    /** The JVM's count, in which a container's quota is rounded up. */
    final int processors = Runtime.getRuntime().availableProcessors();

    private final AtomicBoolean asked = new AtomicBoolean();
    private volatile LongSupplier busyNanos = () -> -1;
    private volatile LongSupplier threadBusyNanos = () -> 0;

    /** As {@link Environment#cpuBusyNanos}. The first call only starts loading the management classes, which is slow. */
    long busyNanos(Executor loader) {
        if (!asked.getAndSet(true)) {
            loader.execute(this::load);
        }
        return busyNanos.getAsLong();
    }

    /** As {@link Environment#threadBusyNanos}. */
    long threadBusyNanos() {
        return threadBusyNanos.getAsLong();
    }

    private void load() {
        try {
            if (ManagementFactory.getOperatingSystemMXBean() instanceof OperatingSystemMXBean system) {
                double quota = processors(processors, Path.of("/sys/fs/cgroup"));
                ThreadMXBean threads = ManagementFactory.getThreadMXBean();
                threadBusyNanos = () -> (long) (cpuTime(threads) / quota);
                busyNanos = () -> (long) Math.floor(system.getProcessCpuTime() / quota);
            }
        } catch (LinkageError | RuntimeException absent) {
            LoggerFactory.getLogger(CpuMeter.class).debug("This runtime does not tell the process's CPU time", absent);
        }
    }

    private static long cpuTime(ThreadMXBean threads) {
        try {
            return Math.max(0, threads.getCurrentThreadCpuTime());
        } catch (UnsupportedOperationException notForThisThread) {
            return 0;
        }
    }

    /** Reads a container's exact CPU quota. With the JVM's rounded count, 1.5 CPUs would never look saturated. */
    static double processors(int counted, Path cgroup) {
        String version2 = read(cgroup.resolve("cpu.max"));
        String version1 =
                read(cgroup.resolve("cpu/cpu.cfs_quota_us")) + " " + read(cgroup.resolve("cpu/cpu.cfs_period_us"));
        String quotaAndPeriod = version2.isEmpty() ? version1 : version2;
        if (!quotaAndPeriod.matches("[1-9]\\d* [1-9]\\d*")) {
            return counted;
        }
        String[] numbers = quotaAndPeriod.split(" ", -1);
        return Math.min(counted, Double.parseDouble(numbers[0]) / Double.parseDouble(numbers[1]));
    }

    private static String read(Path file) {
        try {
            return Files.readString(file).strip();
        } catch (IOException noSuchQuota) {
            return "";
        }
    }
}
