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
 * <p>{@link JsonFormat} does the conversion, but it is too lenient: it ignores text after the first value, lets the
 * last of two equal keys win, and reads {@code [1]} as {@code 1} and February 30 as a day in March. So it is given only
 * text that has passed {@link JsonSyntax} and {@link MessageChecker}.
 */
public final class JsonCodec {
    private static final int MAX_ERROR_LENGTH = 400;

    private final boolean ignoreUnknownFields;
    private final JsonFormat.TypeRegistry types;
    private final ExtensionRegistry extensions;
    private final ConcurrentMap<Descriptor, Boolean> extendableTypes =
            new MapMaker().weakKeys().makeMap();

    // Created on the first JSON call, so that a service without JSON calls never loads Gson.
    private final Supplier<JsonFormat.Parser> parser;
    private final Supplier<Printers> printers;

    /** {@link AnyResolver} and {@link ExtensionResolver} look in the given registries first. */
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
     * @param method its service's file and that file's imports are searched for extensions
     * @throws InvalidProtocolBufferException with one short line for the sender: what is wrong, and where
     */
    public Message parse(byte[] json, Message prototype, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        try {
            String text = JsonEncoding.decode(json);
            return text.isBlank() ? prototype.newBuilderForType().build() : read(text, prototype, method);
        } catch (InvalidProtocolBufferException | RuntimeException e) {
            throw oneLineError(e);
        }
    }

    private Message read(String text, Message prototype, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        Descriptor type = prototype.getDescriptorForType();
        AnyResolver anyTypes = new AnyResolver(types, type);
        ExtensionReader reader = new ExtensionReader(new ExtensionResolver(extensions, type, method), anyTypes);
        JsonElement json = JsonSyntax.read(text);
        new MessageChecker(ignoreUnknownFields, anyTypes, reader).check(json, type, JsonPath.ROOT);
        JsonFormat.Parser typedParser = parser.get().usingTypeRegistry(anyTypes.resolvedRegistry());
        Message.Builder message = prototype.newBuilderForType();
        typedParser.merge(reader.hasExtensions() ? json.toString() : text, message);
        return reader.hasExtensions() ? reader.addTo(message.build(), json, typedParser) : message.build();
    }

    /**
     * Writes a message as compact UTF-8.
     *
     * @param method its service's file and that file's imports are searched for extensions
     * @throws InvalidProtocolBufferException if it has no JSON form, as with an {@code Any} of an unknown type
     */
    public byte[] print(Message message, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        try {
            return printText(message, method).getBytes(UTF_8);
        } catch (InvalidProtocolBufferException | RuntimeException e) {
            throw oneLineError(e);
        }
    }

    private String printText(Message message, @Nullable MethodDescriptor<?, ?> method)
            throws InvalidProtocolBufferException {
        Descriptor type = message.getDescriptorForType();
        if (!extendableTypes.computeIfAbsent(type, JsonCodec::canHoldExtensions)) {
            try {
                return printers.get().of(type).print(message);
            } catch (InvalidProtocolBufferException holdsAny) {
                // Falls through to resolve the types of its Any values.
            }
        }
        // Only messages that may hold an Any or an extension pay for this traversal, which also limits Any nesting.
        AnyResolver anyTypes = new AnyResolver(types, type);
        ExtensionResolver resolver = new ExtensionResolver(extensions, type, method);
        boolean hasExtension = anyTypes.resolveAll(message, resolver);
        JsonFormat.Printer printer = printers.get().of(type, anyTypes);
        return hasExtension
                ? new ExtensionWriter(resolver, anyTypes, printer)
                        .write(message)
                        .toString()
                : printer.print(message);
    }

    private static boolean canHoldExtensions(Descriptor type) {
        return MessageTypes.within(type).stream().anyMatch(Descriptor::isExtendable);
    }

    private static InvalidProtocolBufferException oneLineError(Exception cause) {
        String text = CallerText.cut(String.valueOf(cause.getMessage()), MAX_ERROR_LENGTH);
        return new InvalidProtocolBufferException(CallerText.cut(CallerText.oneLine(text), MAX_ERROR_LENGTH), cause);
    }

    /** Adapts Guava's memoizing supplier, which in Guava's Android flavour is not a JDK {@link Supplier}. */
    private static <T> Supplier<T> lazy(Supplier<T> create) {
        var once = Suppliers.memoize(create::get);
        return () -> Objects.requireNonNull(once.get());
    }
}
