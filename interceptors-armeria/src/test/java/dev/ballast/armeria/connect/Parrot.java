package dev.ballast.armeria.connect;

import build.buf.validate.Violation;
import build.buf.validate.Violations;
import com.google.protobuf.Any;
import dev.ballast.armeria.connect.v1.ParrotServiceGrpc;
import dev.ballast.armeria.connect.v1.Phrase;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/** Says back what it hears, and fails or hangs where the phrase asks for it. */
final class Parrot extends ParrotServiceGrpc.ParrotServiceImplBase {
    static final Violations VIOLATIONS = Violations.newBuilder()
            .addViolations(Violation.newBuilder().setRuleId("string.min_len").setMessage("too short?"))
            .build();

    final AtomicInteger hanging = new AtomicInteger();
    final AtomicInteger joined = new AtomicInteger();
    final AtomicInteger flooded = new AtomicInteger();
    final CompletableFuture<ServerCallStreamObserver<Phrase>> hoarder = new CompletableFuture<>();

    static Phrase phrase(String text) {
        return Phrase.newBuilder().setText(text).build();
    }

    @Override
    public void say(Phrase request, StreamObserver<Phrase> out) {
        answer(request, request.getFailWith() == 0 && !request.getHang() ? 1 : 0, out);
    }

    @Override
    public void look(Phrase request, StreamObserver<Phrase> out) {
        say(request, out);
    }

    @Override
    public void repeat(Phrase request, StreamObserver<Phrase> out) {
        answer(request, request.getTimes(), out);
    }

    @Override
    public StreamObserver<Phrase> join(StreamObserver<Phrase> out) {
        StringBuilder all = new StringBuilder();
        return listen(heard -> all.append(heard.getText()), () -> {
            joined.incrementAndGet();
            say(phrase(all.toString()), out);
        });
    }

    @Override
    public StreamObserver<Phrase> chat(StreamObserver<Phrase> out) {
        return listen(out::onNext, out::onCompleted);
    }

    @Override
    public void flood(Phrase request, StreamObserver<Phrase> observer) {
        ServerCallStreamObserver<Phrase> out = (ServerCallStreamObserver<Phrase>) observer;
        out.setOnReadyHandler(() -> {
            while (out.isReady() && flooded.get() < request.getTimes()) {
                boolean last = flooded.incrementAndGet() == request.getTimes();
                out.onNext(request);
                if (last) {
                    out.onCompleted();
                }
            }
        });
    }

    @Override
    public StreamObserver<Phrase> hoard(StreamObserver<Phrase> observer) {
        ServerCallStreamObserver<Phrase> out = (ServerCallStreamObserver<Phrase>) observer;
        out.disableAutoRequest();
        hoarder.complete(out);
        AtomicInteger count = new AtomicInteger();
        return listen(heard -> count.incrementAndGet(), () -> say(phrase(count.toString()), out));
    }

    private void answer(Phrase request, int times, StreamObserver<Phrase> out) {
        for (int i = 0; i < times; i++) {
            out.onNext(phrase(request.getText()));
        }
        if (request.getHang()) {
            ((ServerCallStreamObserver<Phrase>) out).setOnCancelHandler(hanging::decrementAndGet);
            hanging.incrementAndGet();
        } else if (request.getFailWith() == 0) {
            out.onCompleted();
        } else {
            out.onError(StatusProto.toStatusRuntimeException(com.google.rpc.Status.newBuilder()
                    .setCode(request.getFailWith())
                    .setMessage(request.getText())
                    .addDetails(Any.pack(VIOLATIONS))
                    .build()));
        }
    }

    private static StreamObserver<Phrase> listen(Consumer<Phrase> onNext, Runnable onCompleted) {
        return new StreamObserver<>() {
            @Override
            public void onNext(Phrase heard) {
                onNext.accept(heard);
            }

            @Override
            public void onError(Throwable cancelled) {}

            @Override
            public void onCompleted() {
                onCompleted.run();
            }
        };
    }
}
