package dev.ballast.grpc.scenario.harness;

import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import io.grpc.stub.ServerCallStreamObserver;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import org.slf4j.MDC;

/** One run of a service method: what it saw, and the means to answer from any thread. */
public final class Run {
    /** The description of scripted failures. */
    public static final String SCRIPTED = "scripted";

    private final ServerCall<Request, Response> call;
    private final Metadata headers;
    private final ServerCallStreamObserver<Response> observer;
    private final Context context = Context.current();
    private final Thread thread = Thread.currentThread();
    private final Map<String, String> mdc = Objects.requireNonNullElse(MDC.getCopyOfContextMap(), Map.of());
    private final List<Request> requests = new CopyOnWriteArrayList<>();
    private final CountDownLatch unblocked = new CountDownLatch(1);
    private volatile boolean entered;
    private volatile boolean returned;
    private volatile boolean interrupted;
    private volatile boolean toldOfCancel;
    private volatile boolean toldOfClose;

    Run(ServerCall<Request, Response> call, Metadata headers, ServerCallStreamObserver<Response> observer) {
        this.call = call;
        this.headers = headers;
        this.observer = observer;
        observer.setOnCancelHandler(() -> toldOfCancel = true);
        observer.setOnCloseHandler(() -> toldOfClose = true);
    }

    void receive(Request request) {
        requests.add(request);
    }

    void perform(Handler handler) {
        entered = true;
        try {
            handler.handle(this);
        } finally {
            returned = true;
        }
    }

    boolean entered() {
        return entered;
    }

    public List<Request> requests() {
        return List.copyOf(requests);
    }

    public List<String> texts() {
        return requests.stream().map(Request::getText).toList();
    }

    public Metadata headers() {
        return headers;
    }

    public Context context() {
        return context;
    }

    public Thread thread() {
        return thread;
    }

    public Map<String, String> mdc() {
        return mdc;
    }

    public ServerCall<Request, Response> call() {
        return call;
    }

    public ServerCallStreamObserver<Response> observer() {
        return observer;
    }

    public void send(String text) {
        observer.onNext(Wire.response(text));
    }

    public void reply(String text) {
        reply(Wire.response(text));
    }

    public void reply(Response response) {
        observer.onNext(response);
        observer.onCompleted();
    }

    public void fail(Status.Code code) {
        fail(code.toStatus().withDescription(SCRIPTED).asRuntimeException());
    }

    public void fail(Throwable error) {
        observer.onError(error);
    }

    /** Blocks until {@link #unblock()} or an interrupt, which it leaves set on the thread. */
    public void block() {
        try {
            unblocked.await();
        } catch (InterruptedException e) {
            interrupted = true;
            Thread.currentThread().interrupt();
        }
    }

    public void unblock() {
        unblocked.countDown();
    }

    public boolean wasInterrupted() {
        return interrupted;
    }

    public boolean hasReturned() {
        return returned;
    }

    public Run awaitReturn() {
        Eventually.until("the handler has returned", () -> returned);
        return this;
    }

    /** Waits for the handler's cancel callback. */
    public void awaitCancel() {
        Eventually.until("the handler is told of the cancellation", () -> toldOfCancel);
    }

    /** Waits for the handler's close callback, which follows an end that was no cancellation. */
    public void awaitClose() {
        Eventually.until("the handler is told of the close", () -> toldOfClose);
    }
}
