package dev.ballast.grpc.internal.proxy;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.EnumDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.OneofDescriptor;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Compares two message types field by field, at every depth. The types' own names may differ. Fields' names may not,
 * since two fields of one type that have changed numbers look alike on the wire.
 */
final class TypeMatch {
    private final Set<List<Descriptor>> compared = new HashSet<>();

    /** Puts the difference in words, or returns null if there is none. */
    static @Nullable String differs(String place, Object served, Object upstream) {
        return served.equals(upstream) ? null : place + " is " + served + " here, but " + upstream + " upstream";
    }

    /** Returns the first difference, or null. */
    @Nullable
    String difference(String place, Descriptor served, Descriptor upstream) {
        if (!compared.add(List.of(served, upstream))) {
            return null;
        }
        SortedSet<Integer> numbers = new TreeSet<>();
        served.getFields().forEach(field -> numbers.add(field.getNumber()));
        upstream.getFields().forEach(field -> numbers.add(field.getNumber()));
        for (int number : numbers) {
            FieldDescriptor ours = served.findFieldByNumber(number);
            FieldDescriptor theirs = upstream.findFieldByNumber(number);
            String difference = differs("field " + number + " of " + place, declaration(ours), declaration(theirs));
            if (difference == null && ours.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
                difference = difference(place + "." + ours.getName(), ours.getMessageType(), theirs.getMessageType());
            }
            if (difference != null) {
                return difference;
            }
        }
        return null;
    }

    private static String declaration(@Nullable FieldDescriptor field) {
        if (field == null) {
            return "missing";
        }
        String label = field.isRequired() ? "required " : field.toProto().getProto3Optional() ? "optional " : "";
        String type = field.isMapField() ? "map" : (field.isRepeated() ? "repeated " : label) + typeName(field);
        OneofDescriptor oneof = field.getRealContainingOneof();
        return "`" + type + " " + field.getName() + "`" + (oneof == null ? "" : " in oneof " + oneof.getName());
    }

    private static String typeName(FieldDescriptor field) {
        String name = field.getType().name().toLowerCase(Locale.ROOT);
        return field.getJavaType() == FieldDescriptor.JavaType.ENUM ? name + " " + values(field.getEnumType()) : name;
    }

    private static List<String> values(EnumDescriptor type) {
        return type.getValues().stream()
                .map(value -> value.getName() + " = " + value.getNumber())
                .sorted()
                .toList();
    }
}
