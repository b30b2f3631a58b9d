package dev.ballast.grpc.internal.stage.custom;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/**
 * The future of {@code next.proceed()}. The call only proceeds after the interceptor function has returned, so blocking
 * on this future inside the function would deadlock. It throws instead.
 */
final class PendingResult<T> extends CompletableFuture<T> {
    private final BooleanSupplier insideFunction;

    PendingResult(BooleanSupplier insideFunction) {
        this.insideFunction = insideFunction;
    }

    @Override
    public <U> CompletableFuture<U> newIncompleteFuture() {
        return new PendingResult<>(insideFunction);
    }

    @Override
    public T join() {
        throwIfDeadlock();
        return super.join();
    }

    @Override
    public T get() throws InterruptedException, ExecutionException {
        throwIfDeadlock();
        return super.get();
    }

    @Override
    public T get(long timeout, TimeUnit unit) throws InterruptedException, ExecutionException, TimeoutException {
        throwIfDeadlock();
        return super.get(timeout, unit);
    }

    private void throwIfDeadlock() {
        if (!isDone() && insideFunction.getAsBoolean()) {
            throw new IllegalStateException(
                    "An interceptor must not wait for next.proceed(); return it, with thenApply or whenComplete");
        }
    }
}
