package dev.ballast.grpc.scenario.harness;

import com.google.common.util.concurrent.FutureCallback;
import com.google.common.util.concurrent.Futures;
import com.google.common.util.concurrent.ListenableFuture;
import com.google.common.util.concurrent.MoreExecutors;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.slf4j.MDC;

/** Makes calls on a channel. No method waits: each returns a {@link SentCall}. The default request's text is {@code hi}. */
public final class Caller {
    private static final Request HI = Wire.request("hi");

    private final Channel channel;
    private final Supplier<SentCall> replies;

    Caller(Channel channel, Supplier<SentCall> replies) {
        this.channel = channel;
        this.replies = replies;
    }

    public Channel channel() {
        return channel;
    }

    /** A caller on a channel made from this one's. */
    public Caller through(UnaryOperator<Channel> wrapper) {
        return new Caller(wrapper.apply(channel), replies);
    }

    public Caller withHeader(Metadata.Key<String> key, String value) {
        return with(MetadataUtils.newAttachHeadersInterceptor(Wire.metadata(key, value)));
    }

    /** Each call gets a deadline this long after its start, in real time. */
    public Caller withDeadline(Duration timeout) {
        return withOptions(options -> options.withDeadlineAfter(timeout.toNanos(), TimeUnit.NANOSECONDS));
    }

    public Caller withOptions(UnaryOperator<CallOptions> change) {
        return with(new ClientInterceptor() {
            @Override
            public <Q, R> ClientCall<Q, R> interceptCall(
                    MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
                return next.newCall(method, change.apply(options));
            }
        });
    }

    private Caller with(ClientInterceptor outermost) {
        return through(inner -> ClientInterceptors.intercept(inner, outermost));
    }

    public SentCall call() {
        return call(Kind.UNARY, HI);
    }

    public SentCall call(String text) {
        return call(Kind.UNARY, Wire.request(text));
    }

    public SentCall call(Kind kind) {
        return call(kind, HI);
    }

    /** Sends one request through the async stub, and half-closes. */
    public SentCall call(Kind kind, Request request) {
        if (!kind.method().getType().clientSendsOneMessage()) {
            return open(kind).send(request).halfClose();
        }
        SentCall reply = replies.get();
        var stub = ScenarioServiceGrpc.newStub(recorded(reply));
        if (kind == Kind.UNARY) {
            stub.unary(request, reply.observer());
        } else {
            stub.serverStream(request, reply.observer());
        }
        return reply;
    }

    public SentCall call(Stub stub) {
        return call(stub, HI);
    }

    public SentCall call(Stub stub, Request request) {
        return switch (stub) {
            case ASYNC -> call(Kind.UNARY, request);
            case FUTURE -> callFuture(request);
            case BLOCKING -> callBlocking(request);
        };
    }

    public SentCall call(MethodDescriptor<Request, ?> method) {
        return call(method, HI);
    }

    public <Q> SentCall call(MethodDescriptor<Q, ?> method, Q request) {
        return open(method).send(request).halfClose();
    }

    /** Starts a call and sends nothing yet, whatever its kind. */
    public OpenCall<Request> open(Kind kind) {
        if (kind.method().getType().clientSendsOneMessage()) {
            return open(kind.method());
        }
        SentCall reply = replies.get();
        var stub = ScenarioServiceGrpc.newStub(recorded(reply));
        return new OpenCall<>(
                kind == Kind.BIDI ? stub.bidi(reply.observer()) : stub.clientStream(reply.observer()), reply);
    }

    public <Q, R> OpenCall<Q> open(MethodDescriptor<Q, R> method) {
        SentCall reply = replies.get();
        ClientCall<Q, R> call = recorded(reply).newCall(method, CallOptions.DEFAULT);
        return new OpenCall<>(
                method.getType().serverSendsOneMessage()
                        ? ClientCalls.asyncClientStreamingCall(call, reply.observer())
                        : ClientCalls.asyncBidiStreamingCall(call, reply.observer()),
                reply);
    }

    private SentCall callFuture(Request request) {
        SentCall reply = replies.get();
        ListenableFuture<Response> future =
                ScenarioServiceGrpc.newFutureStub(recorded(reply)).unary(request);
        reply.cancelBy(() -> future.cancel(true));
        Futures.addCallback(future, new Completion(reply.observer()), MoreExecutors.directExecutor());
        return reply;
    }

    /** Blocks a thread of its own, which has this thread's Context and MDC. */
    private SentCall callBlocking(Request request) {
        SentCall reply = replies.get();
        Completion completion = new Completion(reply.observer());
        Map<String, String> mdc = Objects.requireNonNullElse(MDC.getCopyOfContextMap(), Map.of());
        Runnable call = () -> {
            MDC.setContextMap(mdc);
            try {
                completion.onSuccess(
                        ScenarioServiceGrpc.newBlockingStub(recorded(reply)).unary(request));
            } catch (RuntimeException | Error e) {
                completion.onFailure(e);
            }
        };
        Thread thread = new Thread(Context.current().wrap(call), "blocking-stub");
        thread.setDaemon(true);
        reply.cancelBy(thread::interrupt);
        thread.start();
        return reply;
    }

    private Channel recorded(SentCall reply) {
        return ClientInterceptors.intercept(channel, reply.recording);
    }

    private record Completion(StreamObserver<Response> observer) implements FutureCallback<Response> {
        @Override
        public void onSuccess(Response response) {
            observer.onNext(response);
            observer.onCompleted();
        }

        @Override
        public void onFailure(Throwable error) {
            observer.onError(error);
        }
    }
}
