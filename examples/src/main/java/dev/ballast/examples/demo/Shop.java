package dev.ballast.examples.demo;

import dev.ballast.examples.demo.v1.AdminServiceGrpc;
import dev.ballast.examples.demo.v1.Answer;
import dev.ballast.examples.demo.v1.Bank;
import dev.ballast.examples.demo.v1.Item;
import dev.ballast.examples.demo.v1.Order;
import dev.ballast.examples.demo.v1.ShopServiceGrpc;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;

/** The handlers. They fail in ordinary ways, and know nothing of Ballast. */
final class Shop implements ShopServiceGrpc.AsyncService, AdminServiceGrpc.AsyncService {
    private final AtomicInteger stockChecks = new AtomicInteger();
    private volatile CountDownLatch printerJam = new CountDownLatch(0);
    private volatile boolean bankDown;

    static Answer answer(String text) {
        return Answer.newBuilder().setText(text).build();
    }

    /** Holds every label until the latch is counted down. */
    void jamPrinterUntil(CountDownLatch cleared) {
        printerJam = cleared;
    }

    @Override
    public void placeOrder(Order order, StreamObserver<Answer> responses) {
        reply(responses, "ordered " + order.getQuantity() + " for " + order.getEmail());
    }

    @Override
    public void getInvoice(Item item, StreamObserver<Answer> responses) {
        throw new IllegalStateException("cannot log in to the database with password hunter2");
    }

    @Override
    public void checkStock(Item item, StreamObserver<Answer> responses) {
        if (stockChecks.incrementAndGet() % 3 != 0) {
            throw Status.UNAVAILABLE.withDescription("warehouse is busy").asRuntimeException();
        }
        reply(responses, "in stock");
    }

    @Override
    public void buildReport(Item item, StreamObserver<Answer> responses) {
        try {
            Thread.sleep(Duration.ofMinutes(1).toMillis());
            reply(responses, "report");
        } catch (InterruptedException e) {
            responses.onError(Status.CANCELLED.asException());
        }
    }

    @Override
    public void printLabel(Item item, StreamObserver<Answer> responses) {
        try {
            printerJam.await();
            reply(responses, "label printed");
        } catch (InterruptedException e) {
            responses.onError(Status.CANCELLED.asException());
        }
    }

    @Override
    public void charge(Item item, StreamObserver<Answer> responses) {
        if (bankDown) {
            throw Status.UNAVAILABLE.withDescription("bank is down").asRuntimeException();
        }
        reply(responses, "charged");
    }

    @Override
    public void recommend(Item item, StreamObserver<Answer> responses) {
        throw Status.INTERNAL.withDescription("recommender crashed").asRuntimeException();
    }

    @Override
    public void setBank(Bank bank, StreamObserver<Answer> responses) {
        bankDown = bank.getDown();
        reply(responses, bank.getDown() ? "bank switched off" : "bank switched on");
    }

    private static void reply(StreamObserver<Answer> responses, String text) {
        responses.onNext(answer(text));
        responses.onCompleted();
    }
}
