package dev.ballast.examples.web;

import dev.ballast.examples.echo.v1.EchoServiceGrpc;
import dev.ballast.examples.echo.v1.Ending;
import dev.ballast.examples.echo.v1.Phrase;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/** One method of each kind, to try a client against. */
final class Echo extends EchoServiceGrpc.EchoServiceImplBase {
    private static final Pattern BLANK = Pattern.compile(" ");
    private static final int MAX_JOINED = 100;

    @Override
    public void say(Phrase request, StreamObserver<Phrase> out) {
        if (request.getEnding() == Ending.ENDING_UNSPECIFIED) {
            out.onNext(request);
        }
        end(request, out);
    }

    @Override
    public void split(Phrase request, StreamObserver<Phrase> out) {
        BLANK.splitAsStream(request.getText()).map(Echo::phrase).forEach(out::onNext);
        end(request, out);
    }

    @Override
    public StreamObserver<Phrase> join(StreamObserver<Phrase> out) {
        List<String> words = new ArrayList<>();
        return new Listener(
                heard -> {
                    if (words.size() < MAX_JOINED) {
                        words.add(heard.getText());
                    }
                },
                () -> say(phrase(String.join(" ", words)), out));
    }

    @Override
    public StreamObserver<Phrase> chat(StreamObserver<Phrase> out) {
        return new Listener(out::onNext, out::onCompleted);
    }

    private static void end(Phrase request, StreamObserver<Phrase> out) {
        switch (request.getEnding()) {
            case ENDING_NOT_FOUND ->
                out.onError(Status.NOT_FOUND.withDescription(request.getText()).asException());
            case ENDING_CRASH -> throw new IllegalStateException(request.getText());
            case ENDING_NEVER -> {}
            default -> out.onCompleted();
        }
    }

    private static Phrase phrase(String text) {
        return Phrase.newBuilder().setText(text).build();
    }

    private record Listener(Consumer<Phrase> each, Runnable atEnd) implements StreamObserver<Phrase> {
        @Override
        public void onNext(Phrase phrase) {
            each.accept(phrase);
        }

        @Override
        public void onError(Throwable cancelled) {}

        @Override
        public void onCompleted() {
            atEnd.run();
        }
    }
}
