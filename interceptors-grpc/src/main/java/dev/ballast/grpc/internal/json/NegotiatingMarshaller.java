package dev.ballast.grpc.internal.json;

import com.google.common.collect.MapMaker;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.StringValue;
import dev.ballast.grpc.internal.call.GrpcMethod;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.Objects;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/**
 * A server's marshaller for both binary and JSON.
 *
 * <p>A marshaller sees no headers, so it cannot know which its call asked for. It reads the bytes in whichever way
 * works and notes how, beside the message; {@link NegotiatedCall}, which does know, then accepts or refuses that. So
 * interceptors outside the chain still see generated messages, not bytes.
 */
public final class NegotiatingMarshaller<T> implements MethodDescriptor.PrototypeMarshaller<T> {
    private static final byte[] WAS_JSON = new byte[0];
    private static final byte[] UNREADABLE = new byte[0];

    private final MethodDescriptor.PrototypeMarshaller<T> binary;
    private final MethodDescriptor<?, ?> plain;
    private final Message prototype;
    private final JsonCodec codec;

    /** A message's JSON text, or one of the marks above. Weak and by identity, since messages may be dropped. */
    private final ConcurrentMap<Object, byte[]> notes =
            new MapMaker().weakKeys().makeMap();

    private NegotiatingMarshaller(
            MethodDescriptor.Marshaller<T> binary, MethodDescriptor<?, ?> plain, JsonCodec codec) {
        this.binary = (MethodDescriptor.PrototypeMarshaller<T>) binary;
        this.plain = plain;
        this.prototype = Objects.requireNonNull(GrpcMethod.prototype(binary));
        this.codec = codec;
    }

    /** The method with such marshallers; unchanged if it has them, or if its messages are not full protobuf. */
    public static <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method, JsonCodec codec) {
        if (method.getRequestMarshaller() instanceof NegotiatingMarshaller
                || GrpcMethod.prototype(method.getRequestMarshaller()) == null
                || GrpcMethod.prototype(method.getResponseMarshaller()) == null) {
            return method;
        }
        return method.toBuilder(
                        new NegotiatingMarshaller<>(method.getRequestMarshaller(), method, codec),
                        new NegotiatingMarshaller<>(method.getResponseMarshaller(), method, codec))
                .build();
    }

    /** The method as it was before {@link #install}. */
    @SuppressWarnings("unchecked") // Installing keeps the types.
    public static <Q, R> MethodDescriptor<Q, R> plain(MethodDescriptor<Q, R> method) {
        return method.getRequestMarshaller() instanceof NegotiatingMarshaller<Q> negotiating
                ? (MethodDescriptor<Q, R>) negotiating.plain
                : method;
    }

    @Override
    @SuppressWarnings("unchecked") // Unreadable bytes go no further than the chain, which refuses them.
    public T parse(InputStream stream) {
        byte[] bytes;
        try {
            bytes = stream.readAllBytes();
        } catch (IOException e) {
            throw Status.INTERNAL
                    .withDescription("The request could not be read")
                    .withCause(e)
                    .asRuntimeException();
        }
        // In binary this byte would open a group, so trying JSON first spares JSON calls a failed parse.
        Object json = bytes.length > 0 && bytes[0] == '{' ? parseJson(bytes) : null;
        if (!(json instanceof Message)) {
            try {
                T message = binary.parse(new ByteArrayInputStream(bytes));
                if (endsLikeJson(bytes)) {
                    notes.put(message, bytes);
                }
                return message;
            } catch (RuntimeException notBinary) {
                json = json == null ? parseJson(bytes) : json;
            }
        }
        if (json instanceof Status refusal) {
            // Armeria insists on a message.
            json = StringValue.of(String.valueOf(refusal.getDescription()));
            notes.put(json, UNREADABLE);
        } else {
            json = distinct((Message) json);
            notes.put(json, WAS_JSON);
        }
        return (T) json;
    }

    /** The request of a call that did or did not ask for JSON, or the {@link Status} to refuse it with. */
    Object accept(Object parsed, boolean json) {
        byte[] note = notes.remove(parsed);
        if (!json) {
            return note == UNREADABLE || note == WAS_JSON
                    ? Status.INVALID_ARGUMENT.withDescription("The request is not a binary "
                            + prototype.getDescriptorForType().getFullName()
                            + (note == WAS_JSON ? "; to send JSON, add the header rpc-codec: json" : ""))
                    : parsed;
        }
        if (note == UNREADABLE) {
            return Status.INVALID_ARGUMENT.withDescription(((StringValue) parsed).getValue());
        }
        if (note == WAS_JSON || !(parsed instanceof Message message)) {
            return parsed;
        }
        return parseJson(note != null ? note : message.toByteArray());
    }

    /** An equal message that {@link #stream} will write as JSON. */
    @SuppressWarnings("unchecked") // A copy has its original's type.
    T asJson(T message) {
        try {
            Message copy = distinct((Message) message);
            notes.put(copy, codec.print(copy));
            return (T) copy;
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("The response cannot be written as JSON: " + e.getMessage(), e);
        }
    }

    @Override
    public InputStream stream(T message) {
        byte[] json = notes.remove(message);
        return json == null ? binary.stream(message) : new ByteArrayInputStream(json);
    }

    public JsonCodec codec() {
        return codec;
    }

    /** The message, or the {@link Status} to refuse it with. */
    public Object parseJson(byte[] bytes) {
        try {
            return codec.parse(bytes, prototype);
        } catch (InvalidProtocolBufferException e) {
            return Status.INVALID_ARGUMENT.withDescription("Invalid JSON: " + e.getMessage());
        }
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
