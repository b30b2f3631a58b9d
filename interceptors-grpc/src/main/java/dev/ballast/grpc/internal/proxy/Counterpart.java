package dev.ballast.grpc.internal.proxy;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.EnumDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.OneofDescriptor;
import com.google.protobuf.Message;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.Marshaller;
import io.grpc.MethodDescriptor.ReflectableMarshaller;
import io.grpc.ServiceDescriptor;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Finds the upstream method for a served one, and refuses one that would misread its messages. */
final class Counterpart {
    private Counterpart() {}

    static MethodDescriptor<?, ?> of(MethodDescriptor<?, ?> served, ServiceDescriptor upstream) {
        MethodDescriptor<?, ?> method = upstream.getMethods().stream()
                .filter(candidate -> Objects.equals(candidate.getBareMethodName(), served.getBareMethodName()))
                .findFirst()
                .orElseThrow(() -> mismatch(served, upstream, "it has no such method, only " + names(upstream)));
        String difference = method.getType() == served.getType()
                ? difference("request", served.getRequestMarshaller(), method.getRequestMarshaller())
                : differs("the call", served.getType(), method.getType());
        if (difference == null) {
            difference = difference("response", served.getResponseMarshaller(), method.getResponseMarshaller());
        }
        if (difference != null) {
            throw mismatch(served, upstream, difference);
        }
        return method;
    }

    private static @Nullable String difference(String place, Marshaller<?> served, Marshaller<?> upstream) {
        Message ours = GrpcMethod.prototype(served);
        Message theirs = GrpcMethod.prototype(upstream);
        return ours != null && theirs != null
                ? difference(place, ours.getDescriptorForType(), theirs.getDescriptorForType(), new HashSet<>())
                : differs(place, javaType(served), javaType(upstream));
    }

    /**
     * Compares two message types field by field, at every depth. The types' own names may differ. Fields' names may not,
     * since two fields of one type that have changed numbers look alike on the wire.
     */
    private static @Nullable String difference(
            String place, Descriptor served, Descriptor upstream, Set<List<Descriptor>> compared) {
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
                difference = difference(
                        place + "." + ours.getName(), ours.getMessageType(), theirs.getMessageType(), compared);
            }
            if (difference != null) {
                return difference;
            }
        }
        return null;
    }

    /** Puts the difference in words, or returns null if there is none. */
    private static @Nullable String differs(String place, Object served, Object upstream) {
        return served.equals(upstream) ? null : place + " is " + served + " here, but " + upstream + " upstream";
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

    /** Without descriptors, the class is all there is to compare. */
    private static String javaType(Marshaller<?> marshaller) {
        return marshaller instanceof ReflectableMarshaller<?> typed
                ? typed.getMessageClass().getName()
                : "read by " + marshaller.getClass().getName();
    }

    private static List<String> names(ServiceDescriptor service) {
        return service.getMethods().stream()
                .map(MethodDescriptor::getBareMethodName)
                .toList();
    }

    private static IllegalArgumentException mismatch(
            MethodDescriptor<?, ?> served, ServiceDescriptor upstream, String reason) {
        return new IllegalArgumentException("proxy.upstream " + upstream.getName() + " does not match "
                + served.getFullMethodName() + ": " + reason);
    }
}
