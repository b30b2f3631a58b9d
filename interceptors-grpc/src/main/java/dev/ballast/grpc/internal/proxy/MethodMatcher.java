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

/** Finds the upstream method for a served method, and throws if their call types or message types differ. */
final class MethodMatcher {
    private MethodMatcher() {}

    static MethodDescriptor<?, ?> findUpstream(MethodDescriptor<?, ?> served, ServiceDescriptor upstream) {
        MethodDescriptor<?, ?> method = upstream.getMethods().stream()
                .filter(candidate -> Objects.equals(candidate.getBareMethodName(), served.getBareMethodName()))
                .findFirst()
                .orElseThrow(() -> mismatch(served, upstream, "it has no such method, only " + methodNames(upstream)));
        String difference = method.getType() == served.getType()
                ? compareMarshallers("request", served.getRequestMarshaller(), method.getRequestMarshaller())
                : compare("the call", served.getType(), method.getType());
        if (difference == null) {
            difference = compareMarshallers("response", served.getResponseMarshaller(), method.getResponseMarshaller());
        }
        if (difference != null) {
            throw mismatch(served, upstream, difference);
        }
        return method;
    }

    private static @Nullable String compareMarshallers(String path, Marshaller<?> served, Marshaller<?> upstream) {
        Message ours = GrpcMethod.prototype(served);
        Message theirs = GrpcMethod.prototype(upstream);
        return ours != null && theirs != null
                ? compareTypes(path, ours.getDescriptorForType(), theirs.getDescriptorForType(), new HashSet<>())
                : compare(path, javaType(served), javaType(upstream));
    }

    /**
     * Returns the first difference between two message types at any depth, or null. Type names may differ. Field names
     * must match, because two fields of the same type that have swapped numbers look alike on the wire.
     */
    private static @Nullable String compareTypes(
            String path, Descriptor served, Descriptor upstream, Set<List<Descriptor>> compared) {
        if (!compared.add(List.of(served, upstream))) {
            return null;
        }
        SortedSet<Integer> numbers = new TreeSet<>();
        served.getFields().forEach(field -> numbers.add(field.getNumber()));
        upstream.getFields().forEach(field -> numbers.add(field.getNumber()));
        for (int number : numbers) {
            FieldDescriptor ours = served.findFieldByNumber(number);
            FieldDescriptor theirs = upstream.findFieldByNumber(number);
            String difference = compare("field " + number + " of " + path, declaration(ours), declaration(theirs));
            if (difference == null && ours.getJavaType() == FieldDescriptor.JavaType.MESSAGE) {
                difference = compareTypes(
                        path + "." + ours.getName(), ours.getMessageType(), theirs.getMessageType(), compared);
            }
            if (difference != null) {
                return difference;
            }
        }
        return null;
    }

    /** Returns a description of the difference, or null if the two are equal. */
    private static @Nullable String compare(String path, Object served, Object upstream) {
        return served.equals(upstream) ? null : path + " is " + served + " here, but " + upstream + " upstream";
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
        return field.getJavaType() == FieldDescriptor.JavaType.ENUM
                ? name + " " + enumValues(field.getEnumType())
                : name;
    }

    private static List<String> enumValues(EnumDescriptor type) {
        return type.getValues().stream()
                .map(value -> value.getName() + " = " + value.getNumber())
                .sorted()
                .toList();
    }

    /** Messages that have no protobuf descriptor can be compared only by class. */
    private static String javaType(Marshaller<?> marshaller) {
        return marshaller instanceof ReflectableMarshaller<?> typed
                ? typed.getMessageClass().getName()
                : "read by " + marshaller.getClass().getName();
    }

    private static List<String> methodNames(ServiceDescriptor service) {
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
