package dev.ballast.grpc.internal.json;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Field;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.grpc.internal.descriptor.MessageTypes;
import dev.ballast.grpc.internal.library.Library;
import dev.ballast.grpc.internal.library.Remedy;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Makes {@link JsonFormat} print alike from protobuf 3.25 on, and tells where it cannot. */
public final class Printers {
    private final boolean needsFieldList;
    private final JsonFormat.Printer printer;

    /** Filled only on protobuf 3.25, with the request and response types of the methods that speak JSON. */
    private final ConcurrentMap<Descriptor, JsonFormat.Printer> byType = new ConcurrentHashMap<>();

    Printers(boolean alwaysEmitImplicit) {
        JsonFormat.Printer compact = JsonFormat.printer().omittingInsignificantWhitespace();
        boolean knowsPresence =
                Library.has("com.google.protobuf.util.JsonFormat$Printer", "alwaysPrintFieldsWithNoPresence");
        this.needsFieldList = alwaysEmitImplicit && !knowsPresence;
        this.printer = alwaysEmitImplicit && knowsPresence ? compact.alwaysPrintFieldsWithNoPresence() : compact;
    }

    JsonFormat.Printer of(Descriptor type) {
        return needsFieldList ? byType.computeIfAbsent(type, same -> naming(Stream.of(type))) : printer;
    }

    /** For a message whose {@code Any} values have all been resolved. */
    JsonFormat.Printer of(Descriptor type, AnyTypes packed) {
        if (packed.foundTypes().isEmpty()) {
            return of(type);
        }
        JsonFormat.Printer plain =
                needsFieldList ? naming(Stream.concat(Stream.of(type), packed.foundTypes().stream())) : printer;
        return plain.usingTypeRegistry(packed.found());
    }

    /** The old switch for all fields would also print proto2's unset ones. */
    private JsonFormat.Printer naming(Stream<Descriptor> roots) {
        Set<FieldDescriptor> implicit = roots.flatMap(root -> MessageTypes.within(root).stream())
                .flatMap(type -> type.getFields().stream())
                .filter(field -> !field.hasPresence())
                .collect(Collectors.toSet());
        return implicit.isEmpty() ? printer : printer.includingDefaultValueFields(implicit);
    }

    /** As {@link #requireEnums()}, if a message of this type can hold an enum. */
    public static void requireFor(Descriptor type) {
        if (MessageTypes.within(type).stream().anyMatch(Printers::holdsEnum)) {
            requireEnums();
        }
    }

    /** Throws where protobuf-java-util is newer than protobuf-java, and so fails to print an enum. */
    public static void requireEnums() {
        if (!Enums.PRINTABLE) {
            throw new IllegalStateException("Ballast cannot write JSON with " + Library.PROTOBUF_UTIL + " on the older "
                    + Library.PROTOBUF + ". " + Remedy.protobuf(Library.PROTOBUF.version()));
        }
    }

    private static boolean holdsEnum(Descriptor type) {
        return JsonForm.of(type) == JsonForm.ANY
                || type.getFields().stream().anyMatch(field -> field.getJavaType() == FieldDescriptor.JavaType.ENUM);
    }

    /** A class of its own, so that the trial runs only when somebody asks. */
    private static final class Enums {
        static final boolean PRINTABLE = tryOne();

        private static boolean tryOne() {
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
