package dev.ballast.grpc.internal.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.base.Suppliers;
import com.google.common.collect.MapMaker;
import com.google.gson.JsonElement;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.core.internal.text.CallerText;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import io.grpc.MethodDescriptor;
import java.util.Objects;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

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
    private final ExtensionRegistry extensions;
    private final ConcurrentMap<Descriptor, Boolean> extendable =
            new MapMaker().weakKeys().makeMap();

    // Made for the first JSON call, so that a service that has none never loads Gson.
    private final Supplier<JsonFormat.Parser> parser;
    private final Supplier<Printers> printers;

    /** Creates a codec that resolves an {@code Any} as {@link AnyTypes} does, starting with {@code types}. */
    public JsonCodec(boolean alwaysEmitImplicit, boolean ignoreUnknownFields, JsonFormat.TypeRegistry types) {
        this(alwaysEmitImplicit, ignoreUnknownFields, types, ExtensionRegistry.getEmptyRegistry());
    }

    /** The same, which also finds extensions as {@link Extensions} does, starting with {@code extensions}. */
    public JsonCodec(
            boolean alwaysEmitImplicit,
            boolean ignoreUnknownFields,
            JsonFormat.TypeRegistry types,
            ExtensionRegistry extensions) {
        this.extensions = extensions;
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
        return parse(json, prototype, null);
    }

    /** The same, with the extensions that a method's service knows. */
    public Message parse(byte[] json, Message prototype, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        try {
            String text = JsonEncoding.decode(json);
            return text.isBlank() ? prototype.newBuilderForType().build() : read(text, prototype, method);
        } catch (InvalidProtocolBufferException | RuntimeException e) {
            throw inOneLine(e);
        }
    }

    private Message read(String text, Message prototype, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        Descriptor type = prototype.getDescriptorForType();
        AnyTypes anyTypes = new AnyTypes(types, type);
        ExtensionReader reader = new ExtensionReader(new Extensions(extensions, type, method), anyTypes);
        JsonElement json = JsonSyntax.read(text);
        new MessageShape(ignoreUnknownFields, anyTypes, reader).check(json, type, JsonPath.ROOT);
        JsonFormat.Parser typed = parser.get().usingTypeRegistry(anyTypes.found());
        Message.Builder message = prototype.newBuilderForType();
        typed.merge(reader.hasTaken() ? json.toString() : text, message);
        return reader.hasTaken() ? reader.addTo(message.build(), json, typed) : message.build();
    }

    /**
     * Writes a message as compact UTF-8.
     *
     * @throws InvalidProtocolBufferException if it has no JSON form, as with an {@code Any} of an unknown type
     */
    public byte[] print(Message message) throws InvalidProtocolBufferException {
        return print(message, null);
    }

    /** The same, with the extensions that a method's service knows. */
    public byte[] print(Message message, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        try {
            return text(message, method).getBytes(UTF_8);
        } catch (InvalidProtocolBufferException | RuntimeException e) {
            throw inOneLine(e);
        }
    }

    private String text(Message message, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        Descriptor type = message.getDescriptorForType();
        if (!extendable.computeIfAbsent(type, JsonCodec::canHoldExtensions)) {
            try {
                return printers.get().of(type).print(message);
            } catch (InvalidProtocolBufferException holdsAny) {
                // The type of an Any must be resolved first, which the search below does.
            }
        }
        // Only a message with an Any or room for extensions pays for this search, which also bounds the nesting.
        AnyTypes anyTypes = new AnyTypes(types, type);
        Extensions known = new Extensions(extensions, type, method);
        boolean extended = anyTypes.findAllIn(message, known);
        JsonFormat.Printer printer = printers.get().of(type, anyTypes);
        return extended
                ? new ExtensionWriter(known, anyTypes, printer).write(message).toString()
                : printer.print(message);
    }

    private static boolean canHoldExtensions(Descriptor type) {
        return MessageTypes.within(type).stream().anyMatch(Descriptor::isExtendable);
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
