package dev.ballast.grpc.internal.adapter.server;

import org.jspecify.annotations.Nullable;

/** Interrupts a thread only while it is inside a handler, and leaves no interrupt behind for its next task. */
final class Interrupter {
    private @Nullable Thread inside;
    private boolean interrupted;

    synchronized void enter() {
        inside = Thread.currentThread();
    }

    synchronized void interrupt() {
        if (inside != null && inside != Thread.currentThread()) {
            interrupted = true;
            inside.interrupt();
        }
    }

    synchronized void exit() {
        inside = null;
        if (interrupted) {
            interrupted = false;
            Thread.interrupted();
        }
    }
}
