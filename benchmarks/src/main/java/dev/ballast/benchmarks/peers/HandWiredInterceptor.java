package dev.ballast.benchmarks.peers;

import build.buf.protovalidate.ValidationResult;
import build.buf.protovalidate.Validator;
import build.buf.protovalidate.ValidatorFactory;
import build.buf.protovalidate.exceptions.ValidationException;
import com.google.protobuf.Message;
import io.github.resilience4j.bulkhead.Bulkhead;
import io.github.resilience4j.circuitbreaker.CircuitBreaker;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.ForwardingServerCall;
import io.grpc.ForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;

/**
 * What a user would write without Ballast: one interceptor with a Resilience4j bulkhead and breaker, a context
 * deadline, protovalidate and hidden exceptions. It has no queue, retry or JSON, so it does less than the default chain.
 */
public final class HandWiredInterceptor implements ServerInterceptor {
    private static final Set<Status.Code> FAILURES = Set.of(
            Status.Code.UNKNOWN,
            Status.Code.INTERNAL,
            Status.Code.UNAVAILABLE,
            Status.Code.DATA_LOSS,
            Status.Code.DEADLINE_EXCEEDED);

    private final Bulkhead bulkhead = Resilience4jPeer.bulkhead();
    private final Map<String, CircuitBreaker> breakers = new ConcurrentHashMap<>();
    private final Validator validator = ValidatorFactory.newBuilder().build();

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        CircuitBreaker breaker = breakers.computeIfAbsent(
                call.getMethodDescriptor().getFullMethodName(), name -> Resilience4jPeer.breaker());
        if (!bulkhead.tryAcquirePermission()) {
            return refuse(call, Status.RESOURCE_EXHAUSTED);
        }
        if (!breaker.tryAcquirePermission()) {
            bulkhead.releasePermission();
            return refuse(call, Status.UNAVAILABLE);
        }
        Guarded<Q, R> guarded = new Guarded<>(call, breaker);
        Context.CancellableContext context = Context.current().withDeadlineAfter(30, TimeUnit.SECONDS, Timers.SHARED);
        context.addListener(guarded, Runnable::run);
        return new Validating<>(Contexts.interceptCall(context, guarded, headers, next), guarded, context);
    }

    private static <Q> ServerCall.Listener<Q> refuse(ServerCall<Q, ?> call, Status status) {
        call.close(status, new Metadata());
        return new ServerCall.Listener<>() {};
    }

    /** Its writes are synchronized because the timer may close it. */
    private final class Guarded<Q, R> extends ForwardingServerCall.SimpleForwardingServerCall<Q, R>
            implements Context.CancellationListener {
        private final CircuitBreaker breaker;
        private final long start = System.nanoTime();
        private volatile boolean closed;

        Guarded(ServerCall<Q, R> call, CircuitBreaker breaker) {
            super(call);
            this.breaker = breaker;
        }

        @Override
        public synchronized void sendHeaders(Metadata headers) {
            if (!closed) {
                super.sendHeaders(headers);
            }
        }

        @Override
        public synchronized void sendMessage(R message) {
            if (!closed) {
                super.sendMessage(message);
            }
        }

        @Override
        public synchronized void close(Status status, Metadata trailers) {
            if (closed) {
                return;
            }
            closed = true;
            bulkhead.onComplete();
            if (FAILURES.contains(status.getCode())) {
                breaker.onError(System.nanoTime() - start, TimeUnit.NANOSECONDS, status.asException());
            } else {
                breaker.onSuccess(System.nanoTime() - start, TimeUnit.NANOSECONDS);
            }
            super.close(status, trailers);
        }

        @Override
        public void cancelled(Context context) {
            if (!closed) {
                close(Objects.requireNonNull(Contexts.statusFromCancelled(context)), new Metadata());
            }
        }
    }

    private final class Validating<Q> extends ForwardingServerCallListener.SimpleForwardingServerCallListener<Q> {
        private final Guarded<Q, ?> call;
        private final Context.CancellableContext context;

        Validating(ServerCall.Listener<Q> listener, Guarded<Q, ?> call, Context.CancellableContext context) {
            super(listener);
            this.call = call;
            this.context = context;
        }

        @Override
        public void onMessage(Q message) {
            try {
                ValidationResult result = validator.validate((Message) message);
                if (result.isSuccess()) {
                    super.onMessage(message);
                } else {
                    call.close(Status.INVALID_ARGUMENT.withDescription(result.toString()), new Metadata());
                }
            } catch (ValidationException | RuntimeException e) {
                call.close(Status.INTERNAL.withCause(e), new Metadata());
            }
        }

        @Override
        public void onHalfClose() {
            try {
                if (!call.closed) {
                    super.onHalfClose();
                }
            } catch (RuntimeException e) {
                call.close(Status.INTERNAL.withCause(e), new Metadata());
            }
        }

        @Override
        public void onComplete() {
            super.onComplete();
            context.cancel(null);
        }

        @Override
        public void onCancel() {
            super.onCancel();
            context.cancel(null);
        }
    }
}
