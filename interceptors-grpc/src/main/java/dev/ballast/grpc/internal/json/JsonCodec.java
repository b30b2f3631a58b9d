package dev.ballast.grpc.internal.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.base.Suppliers;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.core.internal.text.CallerText;
import java.util.Objects;
import java.util.function.Supplier;

/**
 * Reads and writes canonical protobuf JSON. Thread-safe.
 *
 * <p>{@link JsonFormat} does the conversion, but it guesses where it should refuse: it stops at the first value, lets
 * the last of two equal keys win, reads {@code [1]} as {@code 1} and February 30 as a day in March. So it is given only
 * text that has passed {@link JsonSyntax} and {@link MessageShape}.
 */
public final class JsonCodec {
    private static final int MAX_ERROR_LENGTH = 400;

    private final boolean ignoreUnknownFields;
    private final JsonFormat.TypeRegistry types;

    // Made for the first JSON call, so that a service that has none never loads Gson.
    private final Supplier<JsonFormat.Parser> parser;
    private final Supplier<Printers> printers;

    /** Creates a codec that resolves an {@code Any} as {@link AnyTypes} does, starting with {@code types}. */
    public JsonCodec(boolean alwaysEmitImplicit, boolean ignoreUnknownFields, JsonFormat.TypeRegistry types) {

        this.ignoreUnknownFields = ignoreUnknownFields;
        this.types = types;
        this.parser =
                lazy(() -> ignoreUnknownFields ? JsonFormat.parser().ignoringUnknownFields() : JsonFormat.parser());
        this.printers = lazy(() -> new Printers(alwaysEmitImplicit));
    }

    /**
     * Reads a message of the prototype's type. A blank body is the empty message.
     *
     * @throws InvalidProtocolBufferException with one short line, fit for the sender, that says what is wrong and where
     */
    public Message parse(byte[] json, Message prototype) throws InvalidProtocolBufferException {
        try {
            Message.Builder message = prototype.newBuilderForType();
            String text = JsonEncoding.decode(json);
            if (!text.isBlank()) {
                AnyTypes anyTypes = new AnyTypes(types, prototype.getDescriptorForType());
                new MessageShape(ignoreUnknownFields, anyTypes)
                        .check(JsonSyntax.read(text), prototype.getDescriptorForType(), JsonPath.ROOT);
                parser.get().usingTypeRegistry(anyTypes.found()).merge(text, message);
            }
            return message.build();
        } catch (InvalidProtocolBufferException | RuntimeException e) {
            throw inOneLine(e);
        }
    }

    /**
     * Writes a message as compact UTF-8.
     *
     * @throws InvalidProtocolBufferException if it has no JSON form, as with an {@code Any} of an unknown type
     */
    public byte[] print(Message message) throws InvalidProtocolBufferException {
        try {
            return text(message).getBytes(UTF_8);
        } catch (InvalidProtocolBufferException | RuntimeException e) {
            throw inOneLine(e);
        }
    }

    private String text(Message message) throws InvalidProtocolBufferException {
        try {
            return printers.get().of(message.getDescriptorForType()).print(message);
        } catch (InvalidProtocolBufferException holdsAny) {
            // Only a message with an Any pays for this search, which also bounds the nesting.
            AnyTypes anyTypes = new AnyTypes(types, message.getDescriptorForType());
            anyTypes.findAllIn(message);
            return printers.get().of(message.getDescriptorForType(), anyTypes).print(message);
        }
    }

    private static InvalidProtocolBufferException inOneLine(Exception cause) {
        String text = CallerText.cut(String.valueOf(cause.getMessage()), MAX_ERROR_LENGTH);
        return new InvalidProtocolBufferException(CallerText.cut(CallerText.oneLine(text), MAX_ERROR_LENGTH), cause);
    }

    /** On Guava's Android flavour, its supplier is not one of the JDK's. */
    private static <T> Supplier<T> lazy(Supplier<T> create) {
        var once = Suppliers.memoize(create::get);
        return () -> Objects.requireNonNull(once.get());
    }
}
