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
 * <p>A marshaller sees no headers, so it cannot know which its call asked for. It reads the bytes in whichever way
 * works and notes how, beside the message; {@link NegotiatedCall}, which does know, then accepts or refuses that. So
 * interceptors outside the chain still see generated messages, not bytes.
 */
public final class NegotiatingMarshaller<T> implements MethodDescriptor.PrototypeMarshaller<T>, Transcoder.Installed {
    private static final Object WAS_JSON = new Object();

    /** Its number is one that protobuf reserves, so no message has such a field. */
    private static final UnknownFieldSet PADDING = UnknownFieldSet.newBuilder()
            .addField(19_999, UnknownFieldSet.Field.newBuilder().addVarint(0).build())
            .build();

    private final MethodDescriptor.PrototypeMarshaller<T> binary;
    private final MethodDescriptor<?, ?> plain;
    private final Message prototype;
    private final Supplier<JsonCodec> codec;
    private final Class<?> binaryStream;

    /** A message's JSON text, {@link #WAS_JSON} or a refusal. Weak and by identity, since messages may be dropped. */
    private final ConcurrentMap<Object, Object> notes =
            new MapMaker().weakKeys().makeMap();

    /** Spares a method that only ever sees binary the look-up. */
    private volatile boolean everNoted;

    private NegotiatingMarshaller(
            MethodDescriptor.Marshaller<T> binary, MethodDescriptor<?, ?> plain, Supplier<JsonCodec> codec) {
        this.binary = (MethodDescriptor.PrototypeMarshaller<T>) binary;
        this.plain = plain;
        this.prototype = Objects.requireNonNull(GrpcMethod.prototype(binary));
        this.codec = codec;
        this.binaryStream = binary.stream(Objects.requireNonNull(this.binary.getMessagePrototype()))
                .getClass();
    }

    /** The method with such marshallers; unchanged if it has them, or if its messages are not full protobuf. */
    static <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method, Supplier<JsonCodec> codec) {
        Message request = GrpcMethod.prototype(method.getRequestMarshaller());
        Message response = GrpcMethod.prototype(method.getResponseMarshaller());
        if (request == null || response == null || method.getRequestMarshaller() instanceof NegotiatingMarshaller) {
            return method;
        }
        Printers.requireFor(response.getDescriptorForType());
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
            ServerCall<Q, R> call, Metadata headers, boolean hostDecodes) {
        MethodDescriptor<Q, R> method = call.getMethodDescriptor();
        if (!(method.getRequestMarshaller() instanceof NegotiatingMarshaller<Q> requests
                && method.getResponseMarshaller() instanceof NegotiatingMarshaller<R> responses)) {
            return null;
        }
        boolean json = !hostDecodes && JsonHeaders.asksForJson(headers);
        if (json) {
            JsonHeaders.settle(headers);
        }
        return new NegotiatedCall<>(call, requests, responses, json);
    }

    @Override
    public T parse(InputStream stream) {
        try {
            // The in-process transport hands over a binary client's message itself.
            boolean handedOver = stream.getClass() == binaryStream && stream instanceof Drainable;
            return handedOver ? binary.parse(stream) : parse(KnownBytes.read(stream));
        } catch (StatusRuntimeException e) {
            // A compressed message is found to be too large only as it is read.
            return standIn(e.getStatus().getCode() == Status.Code.RESOURCE_EXHAUSTED ? e.getStatus() : notBinary(""));
        } catch (IOException e) {
            throw Status.INTERNAL
                    .withDescription("The request could not be read")
                    .withCause(e)
                    .asRuntimeException();
        }
    }

    @SuppressWarnings("unchecked") // The prototype is a T.
    private T parse(byte[] bytes) {
        // In binary this byte would open a group, so trying JSON first spares JSON calls a failed parse.
        Object json = bytes.length > 0 && bytes[0] == '{' ? parseJson(bytes) : null;
        if (!(json instanceof Message)) {
            try {
                T message = binary.parse(new KnownBytes(bytes));
                return endsLikeJson(bytes) ? noted(message, bytes) : message;
            } catch (RuntimeException unreadable) {
                json = json == null ? parseJson(bytes) : json;
            }
        }
        return json instanceof Status refusal ? standIn(refusal) : noted((T) distinct((Message) json), WAS_JSON);
    }

    /** Throwing would make the call UNKNOWN, and Armeria insists on a message. */
    @SuppressWarnings("unchecked") // It goes no further than the chain, which refuses it.
    private T standIn(Status refusal) {
        return noted((T) StringValue.of("unreadable"), refusal);
    }

    /** The request of a call that did or did not ask for JSON, or the {@link Status} to refuse it with. */
    Object accept(Object parsed, boolean json) {
        Object note = takeNote(parsed);
        if (note instanceof Status refusal) {
            return json || refusal.getCode() != Status.Code.INVALID_ARGUMENT ? refusal : notBinary("");
        }
        if (note == WAS_JSON) {
            return json ? parsed : notBinary("; to send JSON, add the header rpc-codec: json");
        }
        if (!json || !(parsed instanceof Message message)) {
            return parsed;
        }
        return parseJson(note instanceof byte[] text ? text : message.toByteArray());
    }

    /** A copy of a message that {@link #stream} will write as JSON. */
    @SuppressWarnings("unchecked") // A copy has its original's type.
    T asJson(T message) {
        try {
            Message original = (Message) message;
            // Armeria sends a message of no bytes without asking its marshaller.
            Message copy = original.getSerializedSize() > 0
                    ? distinct(original)
                    : original.toBuilder().setUnknownFields(PADDING).buildPartial();
            return noted((T) copy, printJson(original));
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("The response cannot be written as JSON: " + e.getMessage(), e);
        }
    }

    @Override
    public InputStream stream(T message) {
        return takeNote(message) instanceof byte[] json ? new KnownBytes(json) : binary.stream(message);
    }

    public byte[] printJson(Message message) throws InvalidProtocolBufferException {
        return codec.get().print(message, plain);
    }

    /** The message, or the {@link Status} to refuse it with. */
    public Object parseJson(byte[] bytes) {
        try {
            return codec.get().parse(bytes, prototype, plain);
        } catch (InvalidProtocolBufferException e) {
            return Status.INVALID_ARGUMENT.withDescription("Invalid JSON: " + e.getMessage());
        }
    }

    private T noted(T message, Object note) {
        if (!everNoted) {
            everNoted = true;
        }
        notes.put(message, note);
        return message;
    }

    private @Nullable Object takeNote(Object message) {
        return everNoted ? notes.remove(message) : null;
    }

    private Status notBinary(String hint) {
        return Status.INVALID_ARGUMENT.withDescription("The request is not a binary "
                + prototype.getDescriptorForType().getFullName() + hint);
    }

    /** Notes go by identity, and a message may be a constant that other calls use too. */
    private static Message distinct(Message message) {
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
