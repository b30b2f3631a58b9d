package dev.ballast.grpc.internal.proxy;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.Marshaller;
import io.grpc.MethodDescriptor.PrototypeMarshaller;
import io.grpc.MethodDescriptor.ReflectableMarshaller;
import io.grpc.ServiceDescriptor;
import java.util.Objects;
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
                : TypeMatch.differs("the call", served.getType(), method.getType());
        if (difference == null) {
            difference = difference("response", served.getResponseMarshaller(), method.getResponseMarshaller());
        }
        if (difference != null) {
            throw mismatch(served, upstream, difference);
        }
        return method;
    }

    private static @Nullable String difference(String place, Marshaller<?> served, Marshaller<?> upstream) {
        Descriptor servedType = protobufType(served);
        Descriptor upstreamType = protobufType(upstream);
        if (servedType != null && upstreamType != null) {
            return new TypeMatch().difference(place, servedType, upstreamType);
        }
        return TypeMatch.differs(place, javaType(served), javaType(upstream));
    }

    private static @Nullable Descriptor protobufType(Marshaller<?> marshaller) {
        return marshaller instanceof PrototypeMarshaller<?> typed && typed.getMessagePrototype() instanceof Message type
                ? type.getDescriptorForType()
                : null;
    }

    /** Without descriptors, the class is all there is to compare. */
    private static String javaType(Marshaller<?> marshaller) {
        return marshaller instanceof ReflectableMarshaller<?> typed
                ? typed.getMessageClass().getName()
                : "read by " + marshaller.getClass().getName();
    }

    private static String names(ServiceDescriptor service) {
        return service.getMethods().stream()
                .map(MethodDescriptor::getBareMethodName)
                .toList()
                .toString();
    }

    private static IllegalArgumentException mismatch(
            MethodDescriptor<?, ?> served, ServiceDescriptor upstream, String reason) {
        return new IllegalArgumentException("proxy.upstream " + upstream.getName() + " does not match "
                + served.getFullMethodName() + ": " + reason);
    }
}
