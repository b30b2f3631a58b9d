package dev.ballast.grpc.internal.json;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Field;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.core.internal.text.PomAdvice;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import dev.ballast.grpc.internal.library.Library;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Creates {@link JsonFormat} printers with the same output from protobuf 3.25 on, and detects broken versions. */
public final class Printers {
    /** True if defaults must be printed on protobuf 3.25, whose printer needs a list of the fields for that. */
    private final boolean needsFieldList;

    private final JsonFormat.Printer printer;

    /** Printers by request or response type. Used only if {@link #needsFieldList}. */
    private final ConcurrentMap<Descriptor, JsonFormat.Printer> byType = new ConcurrentHashMap<>();

    Printers(boolean alwaysEmitImplicit) {
        JsonFormat.Printer compact = JsonFormat.printer().omittingInsignificantWhitespace();
        boolean hasPresenceOption =
                Library.hasMethod("com.google.protobuf.util.JsonFormat$Printer", "alwaysPrintFieldsWithNoPresence");
        this.needsFieldList = alwaysEmitImplicit && !hasPresenceOption;
        this.printer = alwaysEmitImplicit && hasPresenceOption ? compact.alwaysPrintFieldsWithNoPresence() : compact;
    }

    JsonFormat.Printer of(Descriptor type) {
        return needsFieldList ? byType.computeIfAbsent(type, same -> withDefaultsFor(Stream.of(type))) : printer;
    }

    /** Returns the printer for a message whose {@code Any} values have all been resolved. */
    JsonFormat.Printer of(Descriptor type, AnyResolver anyTypes) {
        if (anyTypes.resolvedTypes().isEmpty()) {
            return of(type);
        }
        JsonFormat.Printer plain = needsFieldList
                ? withDefaultsFor(Stream.concat(Stream.of(type), anyTypes.resolvedTypes().stream()))
                : printer;
        return plain.usingTypeRegistry(anyTypes.resolvedRegistry());
    }

    /** Lists the fields without presence, since 3.25's option for all fields would also print unset proto2 fields. */
    private JsonFormat.Printer withDefaultsFor(Stream<Descriptor> roots) {
        Set<FieldDescriptor> implicit = roots.flatMap(root -> MessageTypes.within(root).stream())
                .flatMap(type -> type.getFields().stream())
                .filter(field -> !field.hasPresence())
                .collect(Collectors.toSet());
        return implicit.isEmpty() ? printer : printer.includingDefaultValueFields(implicit);
    }

    /** Calls {@link #requireEnumSupport()} if a message of this type can hold an enum. */
    public static void requireEnumSupportFor(Descriptor type) {
        if (MessageTypes.within(type).stream().anyMatch(Printers::holdsEnum)) {
            requireEnumSupport();
        }
    }

    /** Throws if protobuf-java-util cannot print enums, which happens when it is newer than protobuf-java. */
    public static void requireEnumSupport() {
        if (!EnumSupport.PRINTABLE) {
            throw new IllegalStateException("Ballast cannot write JSON with " + Library.PROTOBUF_UTIL + " on the older "
                    + Library.PROTOBUF + ". " + PomAdvice.importProtobufBom(Library.PROTOBUF.version()));
        }
    }

    private static boolean holdsEnum(Descriptor type) {
        return JsonMapping.of(type) == JsonMapping.ANY
                || type.getFields().stream().anyMatch(field -> field.getJavaType() == FieldDescriptor.JavaType.ENUM);
    }

    /** A lazy holder, so that the test print runs only when its result is needed. */
    private static final class EnumSupport {
        static final boolean PRINTABLE = canPrintEnum();

        private static boolean canPrintEnum() {
            try {
                return !JsonFormat.printer()
                        .print(Field.newBuilder().setKind(Field.Kind.TYPE_BOOL))
                        .isEmpty();
            } catch (InvalidProtocolBufferException | LinkageError e) {
                return false;
            }
        }
    }
}
