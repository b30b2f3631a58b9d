package dev.ballast.grpc.internal.stage.serializer;

import com.google.common.collect.MapMaker;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.StringValue;
import com.google.protobuf.UnknownFieldSet;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import dev.ballast.grpc.internal.json.JsonCodec;
import dev.ballast.grpc.internal.json.Printers;
import io.grpc.Drainable;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.io.IOException;
import java.io.InputStream;
import java.util.Objects;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A server's marshaller for both binary and JSON.
 *
 * <p>A marshaller sees no headers, so it cannot know which format its call asked for. It parses the bytes in whichever
 * format works, and records the format in {@link #markers}. {@link NegotiatedCall}, which knows the headers, then
 * accepts or refuses the message. So interceptors outside the chain still see generated messages, not bytes.
 */
public final class NegotiatingMarshaller<T> implements MethodDescriptor.PrototypeMarshaller<T>, Transcoder.Installed {
    private static final Object WAS_JSON = new Object();

    /** Makes an empty message non-empty. Protobuf reserves this field number, so no message type uses it. */
    private static final UnknownFieldSet PADDING = UnknownFieldSet.newBuilder()
            .addField(19_999, UnknownFieldSet.Field.newBuilder().addVarint(0).build())
            .build();

    private final MethodDescriptor.PrototypeMarshaller<T> binary;
    private final MethodDescriptor<?, ?> plain;
    private final Message prototype;
    private final Supplier<JsonCodec> codec;
    private final Class<?> binaryStreamClass;

    /**
     * Maps a message to its JSON bytes, {@link #WAS_JSON}, or the {@link Status} to refuse it with. Keys are compared
     * by identity, and are weak because a message may be dropped before its marker is read.
     */
    private final ConcurrentMap<Object, Object> markers =
            new MapMaker().weakKeys().makeMap();

    /** False until the first marker, so that a method with only binary calls skips the map lookup. */
    private volatile boolean everMarked;

    private NegotiatingMarshaller(
            MethodDescriptor.Marshaller<T> binary, MethodDescriptor<?, ?> plain, Supplier<JsonCodec> codec) {
        this.binary = (MethodDescriptor.PrototypeMarshaller<T>) binary;
        this.plain = plain;
        this.prototype = Objects.requireNonNull(GrpcMethod.prototype(binary));
        this.codec = codec;
        this.binaryStreamClass = binary.stream(Objects.requireNonNull(this.binary.getMessagePrototype()))
                .getClass();
    }

    /** Returns the method with negotiating marshallers, unless it has them or its messages are not full protobuf. */
    static <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method, Supplier<JsonCodec> codec) {
        Message request = GrpcMethod.prototype(method.getRequestMarshaller());
        Message response = GrpcMethod.prototype(method.getResponseMarshaller());
        if (request == null || response == null || method.getRequestMarshaller() instanceof NegotiatingMarshaller) {
            return method;
        }
        Printers.requireEnumSupportFor(response.getDescriptorForType());
        return method.toBuilder(
                        new NegotiatingMarshaller<>(method.getRequestMarshaller(), method, codec),
                        new NegotiatingMarshaller<>(method.getResponseMarshaller(), method, codec))
                .build();
    }

    @Override
    public MethodDescriptor<?, ?> plain() {
        return plain;
    }

    @Override
    public <Q, R> Transcoder.@Nullable Negotiated<Q, R> negotiate(
            ServerCall<Q, R> call, Metadata headers, boolean runtimeDecodes) {
        MethodDescriptor<Q, R> method = call.getMethodDescriptor();
        if (!(method.getRequestMarshaller() instanceof NegotiatingMarshaller<Q> requests
                && method.getResponseMarshaller() instanceof NegotiatingMarshaller<R> responses)) {
            return null;
        }
        boolean json = !runtimeDecodes && JsonHeaders.asksForJson(headers);
        if (json) {
            JsonHeaders.markAsBinary(headers);
        }
        return new NegotiatedCall<>(call, requests, responses, json);
    }

    @Override
    public T parse(InputStream stream) {
        try {
            // The in-process transport passes on a binary client's own stream, which holds the message object.
            boolean inProcess = stream.getClass() == binaryStreamClass && stream instanceof Drainable;
            return inProcess ? binary.parse(stream) : parse(KnownLengthStream.readAll(stream));
        } catch (StatusRuntimeException e) {
            // A compressed message is found to be too large only as it is read.
            return refusedRequest(
                    e.getStatus().getCode() == Status.Code.RESOURCE_EXHAUSTED ? e.getStatus() : notBinary(""));
        } catch (IOException e) {
            throw Status.INTERNAL
                    .withDescription("The request could not be read")
                    .withCause(e)
                    .asRuntimeException();
        }
    }

    @SuppressWarnings("unchecked") // The prototype is a T.
    private T parse(byte[] bytes) {
        // In binary, '{' would start a group, which is rare. Trying JSON first saves JSON calls a failed binary parse.
        Object json = bytes.length > 0 && bytes[0] == '{' ? parseJson(bytes) : null;
        if (!(json instanceof Message)) {
            try {
                T message = binary.parse(new KnownLengthStream(bytes));
                // JSON text can also be valid binary, so keep the bytes in case the call asked for JSON.
                return endsLikeJson(bytes) ? marked(message, bytes) : message;
            } catch (RuntimeException unreadable) {
                json = json == null ? parseJson(bytes) : json;
            }
        }
        return json instanceof Status refusal ? refusedRequest(refusal) : marked((T) copyOf((Message) json), WAS_JSON);
    }

    /** Returns a dummy request marked as refused. Throwing would give UNKNOWN, and Armeria requires a message. */
    @SuppressWarnings("unchecked") // The chain refuses the call, so no handler receives the dummy.
    private T refusedRequest(Status refusal) {
        return marked((T) StringValue.of("unreadable"), refusal);
    }

    /** Returns the request, or the {@link Status} to refuse it with. {@code json} is what the call asked for. */
    Object resolveRequest(Object parsed, boolean json) {
        Object marker = removeMarker(parsed);
        if (marker instanceof Status refusal) {
            return json || refusal.getCode() != Status.Code.INVALID_ARGUMENT ? refusal : notBinary("");
        }
        if (marker == WAS_JSON) {
            return json ? parsed : notBinary("; to send JSON, add the header rpc-codec: json");
        }
        if (!json || !(parsed instanceof Message message)) {
            return parsed;
        }
        return parseJson(marker instanceof byte[] text ? text : message.toByteArray());
    }

    /** Returns a copy of the message that {@link #stream} will write as JSON. */
    @SuppressWarnings("unchecked") // A copy has its original's type.
    T asJson(T message) {
        try {
            Message original = (Message) message;
            // Armeria sends an empty message without calling its marshaller, so the copy must not be empty.
            Message copy = original.getSerializedSize() > 0
                    ? copyOf(original)
                    : original.toBuilder().setUnknownFields(PADDING).buildPartial();
            return marked((T) copy, printJson(original));
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("The response cannot be written as JSON: " + e.getMessage(), e);
        }
    }

    @Override
    public InputStream stream(T message) {
        return removeMarker(message) instanceof byte[] json ? new KnownLengthStream(json) : binary.stream(message);
    }

    public byte[] printJson(Message message) throws InvalidProtocolBufferException {
        return codec.get().print(message, plain);
    }

    /** Returns the message, or the {@link Status} to refuse it with. */
    public Object parseJson(byte[] bytes) {
        try {
            return codec.get().parse(bytes, prototype, plain);
        } catch (InvalidProtocolBufferException e) {
            return Status.INVALID_ARGUMENT.withDescription("Invalid JSON: " + e.getMessage());
        }
    }

    private T marked(T message, Object marker) {
        if (!everMarked) {
            everMarked = true;
        }
        markers.put(message, marker);
        return message;
    }

    private @Nullable Object removeMarker(Object message) {
        return everMarked ? markers.remove(message) : null;
    }

    private Status notBinary(String hint) {
        return Status.INVALID_ARGUMENT.withDescription("The request is not a binary "
                + prototype.getDescriptorForType().getFullName() + hint);
    }

    /** Markers are keyed by identity, so they go on a copy: the original may be a constant that other calls share. */
    private static Message copyOf(Message message) {
        return message.toBuilder().buildPartial();
    }

    private static boolean endsLikeJson(byte[] bytes) {
        int last = bytes.length - 1;
        while (last >= 0 && bytes[last] >= 0 && bytes[last] <= ' ') {
            last--;
        }
        return last >= 0 && (bytes[last] == '}' || bytes[last] == ']' || bytes[last] == '"');
    }

    @Override
    public @Nullable T getMessagePrototype() {
        return binary.getMessagePrototype();
    }

    @Override
    public Class<T> getMessageClass() {
        return binary.getMessageClass();
    }
}
