package dev.ballast.grpc.scenario.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ballast.grpc.scenario.v1.Request;
import dev.ballast.grpc.scenario.v1.Response;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.stub.ServerCalls;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.function.Function;

/** Messages, metadata and descriptors that scenarios send. */
public final class Wire {
    /** Breaks the rule on {@code page_size}. */
    public static final Request INVALID =
            Request.newBuilder().setText("invalid").setPageSize(-1).build();

    /** As UTF-8 it is a truncated varint: no protobuf message, and no JSON. */
    public static final String GARBAGE = "\u00ff\u00ff";

    public static final Metadata.Key<String> PUSHBACK = key("grpc-retry-pushback-ms");
    public static final Metadata.Key<String> PREVIOUS_ATTEMPTS = key("grpc-previous-rpc-attempts");

    /** A header or trailer of the application's own. */
    public static final Metadata.Key<String> NOTE = key("x-note");

    private static final MethodDescriptor.Marshaller<String> TEXT = new MethodDescriptor.Marshaller<>() {
        @Override
        public InputStream stream(String value) {
            return new ByteArrayInputStream(value.getBytes(UTF_8));
        }

        @Override
        public String parse(InputStream stream) {
            return new String(BYTES.parse(stream), UTF_8);
        }
    };

    /** Messages as they are on the wire. */
    public static final MethodDescriptor.Marshaller<byte[]> BYTES = new MethodDescriptor.Marshaller<>() {
        @Override
        public InputStream stream(byte[] value) {
            return new ByteArrayInputStream(value);
        }

        @Override
        public byte[] parse(InputStream stream) {
            try {
                return stream.readAllBytes();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    };

    private Wire() {}

    public static Request request(String text) {
        return Request.newBuilder().setText(text).build();
    }

    public static Response response(String text) {
        return Response.newBuilder().setText(text).build();
    }

    public static Metadata.Key<String> key(String name) {
        return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
    }

    public static <T> Metadata metadata(Metadata.Key<T> key, T value) {
        Metadata metadata = new Metadata();
        metadata.put(key, value);
        return metadata;
    }

    /** The same method as a bidirectional stream: its headers leave at once, and any number of requests may follow. */
    public static <Q, R> MethodDescriptor<Q, R> asStream(MethodDescriptor<Q, R> method) {
        return method.toBuilder()
                .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
                .build();
    }

    /** The same method, with its messages' bytes as text. */
    public static MethodDescriptor<String, String> asText(MethodDescriptor<?, ?> method) {
        return method.toBuilder(TEXT, TEXT).setSchemaDescriptor(null).build();
    }

    /** A service of one unary method. */
    public static <Q, R> ServerServiceDefinition serving(MethodDescriptor<Q, R> method, Function<Q, R> answer) {
        return ServerServiceDefinition.builder(method.getServiceName())
                .addMethod(method, ServerCalls.asyncUnaryCall((request, responses) -> {
                    responses.onNext(answer.apply(request));
                    responses.onCompleted();
                }))
                .build();
    }
}
