package dev.ballast.grpc.internal.stage.custom;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/** A result still to come. Waiting for it inside the interceptor's function would never end, so that throws. */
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
        refuseToBlock();
        return super.join();
    }

    @Override
    public T get() throws InterruptedException, ExecutionException {
        refuseToBlock();
        return super.get();
    }

    @Override
    public T get(long timeout, TimeUnit unit) throws InterruptedException, ExecutionException, TimeoutException {
        refuseToBlock();
        return super.get(timeout, unit);
    }

    private void refuseToBlock() {
        if (!isDone() && insideFunction.getAsBoolean()) {
            throw new IllegalStateException(
                    "An interceptor must not wait for next.proceed(); return it, with thenApply or whenComplete");
        }
    }
}
