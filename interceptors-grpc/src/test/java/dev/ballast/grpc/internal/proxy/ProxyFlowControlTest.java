package dev.ballast.grpc.internal.proxy;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createProxy;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.Transport;
import dev.ballast.grpc.scenario.harness.Wire;
import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import dev.ballast.grpc.scenario.v1.ScenarioServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.ServerBuilder;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** In process and on direct executors, a sender is ready exactly while its reader has demand, and nothing is pending. */
class ProxyFlowControlTest {
    private static final int TOTAL = 10_000;

    private final Transport transport = GrpcJavaTransport.inProcess()
            .withServer(ServerBuilder::directExecutor)
            .withChannel(ManagedChannelBuilder::directExecutor);
    private final List<Transport.Endpoint> endpoints = new ArrayList<>();
    private final Flow requests = new Flow();
    private final Flow responses = new Flow();

    @AfterEach
    void stop() {
        endpoints.forEach(Transport.Endpoint::close);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void eachSenderIsHeldToThePaceOfItsReader(boolean withChains) {
        Channel backend = serve(ServerServiceDefinition.builder(ScenarioServiceGrpc.SERVICE_NAME)
                .addMethod(ScenarioServiceGrpc.getBidiMethod(), (call, headers) -> backend(call))
                .build());
        ServerServiceDefinition proxy = createProxy(
                ScenarioServiceGrpc.getServiceDescriptor(),
                withChains ? createDefaultInterceptors().wrap(backend) : backend);
        call(serve(withChains ? createDefaultInterceptors().wrap(proxy) : proxy));

        for (Flow flow : List.of(requests, responses)) {
            flow.sendWhileReady();
            assertThat(flow.sent).isBetween(1, 2);

            flow.reader.accept(10);
            assertThat(flow.received).hasSize(10);
            assertThat(flow.sent).isBetween(10, 12);

            flow.reader.accept(TOTAL);
            assertThat(flow.received)
                    .isEqualTo(IntStream.range(0, TOTAL)
                            .mapToObj(Integer::toString)
                            .toList());
        }
    }

    private ServerCall.Listener<Request> backend(ServerCall<Request, Response> call) {
        call.sendHeaders(new Metadata());
        requests.reader = call::request;
        responses.ready = call::isReady;
        responses.writer = number -> call.sendMessage(Wire.response(Integer.toString(number)));
        return new ServerCall.Listener<>() {
            @Override
            public void onMessage(Request request) {
                requests.received.add(request.getText());
            }

            @Override
            public void onReady() {
                responses.sendWhileReady();
            }
        };
    }

    private void call(Channel channel) {
        ClientCall<Request, Response> call = channel.newCall(ScenarioServiceGrpc.getBidiMethod(), CallOptions.DEFAULT);
        responses.reader = call::request;
        requests.ready = call::isReady;
        requests.writer = number -> call.sendMessage(Wire.request(Integer.toString(number)));
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onMessage(Response response) {
                        responses.received.add(response.getText());
                    }

                    @Override
                    public void onReady() {
                        requests.sendWhileReady();
                    }
                },
                new Metadata());
    }

    private Channel serve(ServerServiceDefinition service) {
        Transport.Endpoint endpoint = transport.serve(List.of(service), List.of());
        endpoints.add(endpoint);
        return endpoint.connect(List.of());
    }

    /** One direction, with a sender that writes as fast as it may. */
    private static final class Flow {
        final List<String> received = new ArrayList<>();
        IntConsumer reader;
        IntConsumer writer;
        BooleanSupplier ready;
        int sent;

        void sendWhileReady() {
            while (sent < TOTAL && ready.getAsBoolean()) {
                writer.accept(sent++);
            }
        }
    }
}
