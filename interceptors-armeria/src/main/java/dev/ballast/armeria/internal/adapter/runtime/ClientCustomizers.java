package dev.ballast.armeria.internal.adapter.runtime;

import com.linecorp.armeria.client.ClientRequestContext;
import com.linecorp.armeria.client.Clients;
import com.linecorp.armeria.common.util.SafeCloseable;
import com.linecorp.armeria.internal.client.ClientThreadLocalState;
import dev.ballast.core.internal.pipeline.ThreadContext;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The thread-local customizers set by {@code Clients.withHeader} and similar. No public API reads them. */
record ClientCustomizers(List<Consumer<ClientRequestContext>> all) implements ThreadContext {
    /** Null if this thread has none. */
    static @Nullable ClientCustomizers capture() {
        List<Consumer<ClientRequestContext>> all = current();
        return all.isEmpty() ? null : new ClientCustomizers(all);
    }

    @SuppressWarnings("unchecked")
    private static List<Consumer<ClientRequestContext>> current() {
        ClientThreadLocalState state = ClientThreadLocalState.get();
        if (state == null) {
            return List.of();
        }
        try {
            Method copy = ClientThreadLocalState.class.getDeclaredMethod("copyCustomizers");
            copy.setAccessible(true);
            return Objects.requireNonNullElse((List<Consumer<ClientRequestContext>>) copy.invoke(state), List.of());
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("Ballast cannot read the thread-local headers of this version of Armeria", e);
        }
    }

    @Override
    @SuppressWarnings("try")
    public void run(Runnable task) {
        if (current().equals(all)) {
            task.run();
            return;
        }
        try (SafeCloseable scope = Clients.withContextCustomizer(ctx -> all.forEach(each -> each.accept(ctx)))) {
            task.run();
        }
    }
}
