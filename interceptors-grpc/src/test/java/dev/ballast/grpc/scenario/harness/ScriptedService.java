package dev.ballast.grpc.scenario.harness;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.v1.AdminServiceGrpc;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.BindableService;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.ServerCalls;
import io.grpc.stub.StreamObserver;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;

/** Serves every method of {@code ScenarioService} from one script, and records each {@link Run}. It starts as an echo. */
public final class ScriptedService implements BindableService {
    private final Deque<Handler> script = new ArrayDeque<>(List.of(Handler.echo()));
    private final List<Run> runs = new ArrayList<>();
    private final Queue<AtomicInteger> terminalCallbacks = new ConcurrentLinkedQueue<>();

    /** Replaces the script. Each run takes the next handler, and the last one repeats. */
    public synchronized void script(Handler... handlers) {
        script.clear();
        script.addAll(List.of(handlers));
    }

    /** The runs so far, in the order they began. */
    public synchronized List<Run> runs() {
        return List.copyOf(runs);
    }

    /** Waits until the run with this index, from 0, has begun. A stream of requests may still be open. */
    public Run begun(int index) {
        Eventually.until("run " + index + " has begun", () -> runs().size() > index);
        return runs().get(index);
    }

    /** Waits until the run with this index, from 0, has all its requests and has taken its step of the script. */
    public Run run(int index) {
        Run run = begun(index);
        Eventually.until("run " + index + " has its requests", run::entered);
        return run;
    }

    @Override
    public ServerServiceDefinition bindService() {
        return bind(ScenarioServiceGrpc.getServiceDescriptor());
    }

    /** {@code AdminService}, on the same script. */
    public ServerServiceDefinition admin() {
        return bind(AdminServiceGrpc.getServiceDescriptor());
    }

    /** Any service whose methods take a {@code Request} and give a {@code Response}, on the same script. */
    @SuppressWarnings("unchecked")
    public ServerServiceDefinition bind(ServiceDescriptor descriptor) {
        ServerServiceDefinition.Builder definition = ServerServiceDefinition.builder(descriptor);
        for (MethodDescriptor<?, ?> method : descriptor.getMethods()) {
            definition.addMethod((MethodDescriptor<Request, Response>) method, this::startCall);
        }
        return definition.build();
    }

    /** Waits until each listener handed out so far has had one terminal callback, and no more. */
    public void awaitTerminalCallbacks() {
        Eventually.asserted(() -> assertThat(terminalCallbacks)
                .as("terminal callbacks of each attempt's listener")
                .allMatch(count -> count.get() == 1));
    }

    private ServerCall.Listener<Request> startCall(ServerCall<Request, Response> call, Metadata headers) {
        ServerCall.Listener<Request> listener = handlerFor(call, headers).startCall(call, headers);
        AtomicInteger count = new AtomicInteger();
        terminalCallbacks.add(count);
        return new SimpleForwardingServerCallListener<>(listener) {
            @Override
            public void onCancel() {
                count.incrementAndGet();
                super.onCancel();
            }

            @Override
            public void onComplete() {
                count.incrementAndGet();
                super.onComplete();
            }
        };
    }

    /** The handlers that generated services use, made for each call so that a run knows its call and headers. */
    private ServerCallHandler<Request, Response> handlerFor(ServerCall<Request, Response> call, Metadata headers) {
        if (!call.getMethodDescriptor().getType().clientSendsOneMessage()) {
            return ServerCalls.asyncBidiStreamingCall(responses -> begin(call, headers, responses));
        }
        ServerCalls.ServerStreamingMethod<Request, Response> method = (request, responses) -> {
            StreamObserver<Request> requests = begin(call, headers, responses);
            requests.onNext(request);
            requests.onCompleted();
        };
        return call.getMethodDescriptor().getType().serverSendsOneMessage()
                ? ServerCalls.asyncUnaryCall(method::invoke)
                : ServerCalls.asyncServerStreamingCall(method);
    }

    private synchronized StreamObserver<Request> begin(
            ServerCall<Request, Response> call, Metadata headers, StreamObserver<Response> responses) {
        Run run = new Run(call, headers, (ServerCallStreamObserver<Response>) responses);
        Handler handler = script.size() > 1 ? script.remove() : script.element();
        runs.add(run);
        return new StreamObserver<>() {
            @Override
            public void onNext(Request request) {
                run.receive(request);
            }

            @Override
            public void onError(Throwable cancellation) {}

            @Override
            public void onCompleted() {
                run.perform(handler);
            }
        };
    }
}
