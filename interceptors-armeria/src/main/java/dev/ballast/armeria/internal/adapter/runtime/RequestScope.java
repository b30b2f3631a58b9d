package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.common.util.SafeCloseable;
import com.linecorp.armeria.server.ServiceRequestContext;
import dev.ballast.core.internal.pipeline.ThreadContext;

/** Makes a request's context current. */
record RequestScope(ServiceRequestContext ctx) implements ThreadContext {
    @Override
    @SuppressWarnings({"try", "ReferenceEquality"})
    public void run(Runnable task) {
        if (ServiceRequestContext.currentOrNull() == ctx) {
            task.run();
            return;
        }
        // Only push runs the context's hooks, but alone it throws on a thread that is inside another request.
        try (SafeCloseable replaced = ctx.replace();
                SafeCloseable hooked = ctx.push()) {
            task.run();
        }
    }
}
