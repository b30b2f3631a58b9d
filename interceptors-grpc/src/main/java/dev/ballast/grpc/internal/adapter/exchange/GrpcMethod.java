package dev.ballast.grpc.internal.adapter.exchange;

import com.google.protobuf.DynamicMessage;
import com.google.protobuf.Message;
import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.MethodInfo;
import dev.ballast.core.internal.pipeline.Plan;
import io.grpc.MethodDescriptor;
import org.jspecify.annotations.Nullable;

/**
 * A method, as policies see it.
 *
 * @param atStartUp true if the method is being registered, so that a policy may do slow work and may throw
 */
public record GrpcMethod(Side side, MethodDescriptor<?, ?> descriptor, String label, boolean atStartUp)
        implements MethodInfo {

    public static GrpcMethod of(Plan plan) {
        return (GrpcMethod) plan.method();
    }

    /** Null for anything but full protobuf messages. */
    public static @Nullable Message prototype(MethodDescriptor.Marshaller<?> marshaller) {
        return marshaller instanceof MethodDescriptor.PrototypeMarshaller<?> typed
                        && typed.getMessagePrototype() instanceof Message message
                ? message
                : null;
    }

    @Override
    public String name() {
        return descriptor.getFullMethodName();
    }

    @Override
    public boolean streamsRequests() {
        return !descriptor.getType().clientSendsOneMessage();
    }

    @Override
    public boolean streamsResponses() {
        return !descriptor.getType().serverSendsOneMessage();
    }

    @Override
    public boolean idempotent() {
        return descriptor.isIdempotent() || descriptor.isSafe();
    }

    @Override
    public boolean safe() {
        return descriptor.isSafe();
    }

    @Override
    public boolean isResponse(Object message) {
        Message prototype = prototype(descriptor.getResponseMarshaller());
        if (prototype != null) {
            return prototype.getClass().isInstance(message)
                    && (!(message instanceof DynamicMessage dynamic)
                            || dynamic.getDescriptorForType().equals(prototype.getDescriptorForType()));
        }
        return !(descriptor.getResponseMarshaller() instanceof MethodDescriptor.ReflectableMarshaller<?> typed)
                || typed.getMessageClass().isInstance(message);
    }
}
