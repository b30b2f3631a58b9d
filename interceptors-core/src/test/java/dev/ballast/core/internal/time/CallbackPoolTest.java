package dev.ballast.core.internal.time;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The test runs the pool's inspections itself, so it counts them instead of measuring time. */
class CallbackPoolTest {
    private final Queue<Runnable> inspections = new ConcurrentLinkedQueue<>();
    private final ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(0) {
        @Override
        public ScheduledFuture<?> schedule(Runnable inspection, long delay, TimeUnit unit) {
            inspections.add(inspection);
            return null;
        }
    };
    private final CallbackPool pool = new CallbackPool(timer, 1);

    @AfterEach
    void stop() {
        pool.shutdownNow();
    }

    /** Such a thread is RUNNABLE, like one that computes, which the pool gives far longer. */
    @Test
    void aThreadThatIsBlockedInAReadIsReplacedWithinThreeInspections() throws Exception {
        Pipe pipe = Pipe.open();
        try (Pipe.SourceChannel source = pipe.source();
                Pipe.SinkChannel unused = pipe.sink()) {
            CompletableFuture<Thread> reader = new CompletableFuture<>();
            Future<Integer> read = pool.submit(() -> {
                reader.complete(Thread.currentThread());
                return source.read(ByteBuffer.allocate(1));
            });
            Awaitility.await().pollInterval(Duration.ofMillis(1)).until(() -> isInNativeRead(reader.join()));
            Future<?> queued = pool.submit(() -> {});

            for (int i = 0; i < 3; i++) {
                inspections.remove().run();
            }

            assertThat(queued).succeedsWithin(Duration.ofSeconds(30));
            assertThat(read).isNotDone();
        }
    }

    private static boolean isInNativeRead(Thread thread) {
        StackTraceElement top = thread.getStackTrace()[0];
        return top.isNativeMethod() && top.getMethodName().startsWith("read");
    }
}
