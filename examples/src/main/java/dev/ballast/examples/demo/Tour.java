package dev.ballast.examples.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import build.buf.validate.Violations;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.ballast.examples.demo.v1.AdminServiceGrpc;
import dev.ballast.examples.demo.v1.Answer;
import dev.ballast.examples.demo.v1.Bank;
import dev.ballast.examples.demo.v1.Item;
import dev.ballast.examples.demo.v1.Order;
import dev.ballast.examples.demo.v1.ShopServiceGrpc;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientInterceptors;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.function.Supplier;

/** A plain grpc-java client, with no interceptor of Ballast's, that runs into each of the server's stages. */
final class Tour {
    private static final Item ANCHOR = Item.newBuilder().setName("anchor").build();

    private final Channel channel;
    private final Transcript transcript;
    private final ShopServiceGrpc.ShopServiceBlockingStub shop;

    private Tour(Channel channel, Transcript transcript) {
        this.channel = channel;
        this.transcript = transcript;
        this.shop = ShopServiceGrpc.newBlockingStub(channel);
    }

    static void run(DemoServer server, Transcript transcript)
            throws InterruptedException, InvalidProtocolBufferException {
        transcript.heading("A gRPC server on " + server.address() + " with Ballast's default chain");
        ManagedChannel channel = Grpc.newChannelBuilder(server.address(), InsecureChannelCredentials.create())
                .build();
        try {
            new Tour(channel, transcript).visitAll(server.shop());
        } finally {
            channel.shutdownNow();
        }
    }

    private void visitAll(Shop handlers) throws InterruptedException, InvalidProtocolBufferException {
        transcript.heading("validation: an order with a bad email and no quantity");
        invalidOrder();

        transcript.heading("errorHandler: the handler throws, and its text stays on the server");
        show(() -> shop.getInvoice(ANCHOR));

        transcript.heading("retry: the handler fails twice");
        show(() -> shop.checkStock(ANCHOR));

        transcript.heading("timeout: the handler blocks for a minute");
        show(() -> shop.buildReport(ANCHOR));

        transcript.heading("bulkhead: 7 calls at once, where 2 may run and 2 may wait");
        burst(handlers, 7, 4);

        transcript.heading("method filter: an admin method without the token, then with it");
        show(() -> setBankDown(channel, true));
        Channel admin = withHeader(DemoServer.AUTHORIZATION, DemoServer.ADMIN_TOKEN);
        show(() -> setBankDown(admin, true));

        transcript.heading("circuitBreaker: 4 charges while the bank is down, and one after it is back");
        for (int i = 0; i < 4; i++) {
            show(() -> shop.charge(ANCHOR));
        }
        show(() -> setBankDown(admin, false));
        transcript.client("waits " + DemoServer.BREAKER_WAIT.toSeconds() + " s");
        Thread.sleep(DemoServer.BREAKER_WAIT.plusMillis(100).toMillis());
        show(() -> shop.charge(ANCHOR));

        transcript.heading("fallback: the handler fails, and the caller gets a stand-in");
        show(() -> shop.recommend(ANCHOR));

        transcript.heading("serializer: JSON on the wire, to the same handler");
        json("{\"email\": \"ada@example.com\", \"quantity\": 2}");
    }

    private void invalidOrder() throws InvalidProtocolBufferException {
        try {
            transcript.client(
                    ok(shop.placeOrder(Order.newBuilder().setEmail("nobody").build())));
        } catch (StatusRuntimeException e) {
            transcript.client(Transcript.of(e.getStatus()));
            Violations detail = StatusProto.fromThrowable(e).getDetails(0).unpack(Violations.class);
            detail.getViolationsList()
                    .forEach(violation -> transcript.client("violation: "
                            + violation.getField().getElements(0).getFieldName() + " breaks " + violation.getRuleId()));
        }
    }

    /** The printer is jammed until the calls that find no room have ended, so that all calls overlap. */
    private void burst(Shop handlers, int calls, int room) throws InterruptedException {
        CountDownLatch ended = new CountDownLatch(calls - room);
        handlers.jamPrinterUntil(ended);
        List<Thread> callers = new ArrayList<>();
        for (int i = 0; i < calls; i++) {
            Thread caller = new Thread(() -> {
                show(() -> shop.printLabel(ANCHOR));
                ended.countDown();
            });
            callers.add(caller);
            caller.start();
        }
        for (Thread caller : callers) {
            caller.join();
        }
    }

    private void json(String request) {
        transcript.client("sends    " + request);
        byte[] response = ClientCalls.blockingUnaryCall(
                withHeader(Metadata.Key.of("rpc-codec", Metadata.ASCII_STRING_MARSHALLER), "json"),
                ShopServiceGrpc.getPlaceOrderMethod().toBuilder(RawBytes.INSTANCE, RawBytes.INSTANCE)
                        .build(),
                CallOptions.DEFAULT,
                request.getBytes(UTF_8));
        transcript.client("receives " + new String(response, UTF_8));
    }

    private void show(Supplier<Answer> call) {
        try {
            transcript.client(ok(call.get()));
        } catch (StatusRuntimeException e) {
            transcript.client(Transcript.of(e.getStatus()));
        }
    }

    private Channel withHeader(Metadata.Key<String> name, String value) {
        Metadata headers = new Metadata();
        headers.put(name, value);
        return ClientInterceptors.intercept(channel, MetadataUtils.newAttachHeadersInterceptor(headers));
    }

    private static Answer setBankDown(Channel channel, boolean down) {
        return AdminServiceGrpc.newBlockingStub(channel)
                .setBank(Bank.newBuilder().setDown(down).build());
    }

    private static String ok(Answer answer) {
        return "OK: " + answer.getText();
    }
}
