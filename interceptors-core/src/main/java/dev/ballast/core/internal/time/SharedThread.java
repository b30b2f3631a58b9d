package dev.ballast.core.internal.time;

import java.util.concurrent.atomic.AtomicInteger;

/** A daemon thread that outlives the call that started it, and so inherits nothing from that call's thread. */
class SharedThread extends Thread {
    static final long IDLE_SECONDS = 5;

    private static final AtomicInteger COUNT = new AtomicInteger();

    SharedThread(String kind, Runnable task) {
        super(null, task, "ballast-" + kind + "-" + COUNT.incrementAndGet(), 0, false);
        setDaemon(true);
        setContextClassLoader(SharedThread.class.getClassLoader());
    }
}
