package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.common.util.SafeCloseable;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.pipeline.ThreadContext;

/** Runs tasks with an Armeria request context as the thread's current one. */
record RequestScope(ServiceRequestContext ctx) implements ThreadContext {
    @Override
    @SuppressWarnings({"try", "ReferenceEquality"})
    public void run(Runnable task) {
        if (ServiceRequestContext.currentOrNull() == ctx) {
            task.run();
            return;
        }
        // Only push() runs the context's hooks, but without replace() it throws if another request is current.
        try (SafeCloseable replaced = ctx.replace();
                SafeCloseable hooked = ctx.push()) {
            task.run();
        }
    }
}
