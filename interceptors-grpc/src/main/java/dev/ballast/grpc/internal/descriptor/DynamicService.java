package dev.ballast.grpc.internal.descriptor;

import com.google.protobuf.DescriptorProtos.MethodOptions.IdempotencyLevel;
import com.google.protobuf.Descriptors;
import com.google.protobuf.DynamicMessage;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.ServiceDescriptor;
import io.grpc.protobuf.ProtoMethodDescriptorSupplier;
import io.grpc.protobuf.ProtoServiceDescriptorSupplier;
import io.grpc.protobuf.ProtoUtils;

/** Describes a service to grpc-java as its code generator would, with {@link DynamicMessage} for each message. */
public final class DynamicService {
    private DynamicService() {}

    public static ServiceDescriptor describe(Descriptors.ServiceDescriptor service) {
        ServiceDescriptor.Builder described =
                ServiceDescriptor.newBuilder(service.getFullName()).setSchemaDescriptor(new ServiceSchema(service));
        service.getMethods().forEach(method -> described.addMethod(describe(method)));
        return described.build();
    }

    private static MethodDescriptor<DynamicMessage, DynamicMessage> describe(Descriptors.MethodDescriptor method) {
        IdempotencyLevel level = method.getOptions().getIdempotencyLevel();
        return MethodDescriptor.newBuilder(
                        ProtoUtils.marshaller(DynamicMessage.getDefaultInstance(method.getInputType())),
                        ProtoUtils.marshaller(DynamicMessage.getDefaultInstance(method.getOutputType())))
                .setFullMethodName(MethodDescriptor.generateFullMethodName(
                        method.getService().getFullName(), method.getName()))
                .setType(methodType(method))
                .setIdempotent(level != IdempotencyLevel.IDEMPOTENCY_UNKNOWN)
                .setSafe(level == IdempotencyLevel.NO_SIDE_EFFECTS)
                .setSampledToLocalTracing(true)
                .setSchemaDescriptor(new MethodSchema(method))
                .build();
    }

    private static MethodType methodType(Descriptors.MethodDescriptor method) {
        if (method.isClientStreaming()) {
            return method.isServerStreaming() ? MethodType.BIDI_STREAMING : MethodType.CLIENT_STREAMING;
        }
        return method.isServerStreaming() ? MethodType.SERVER_STREAMING : MethodType.UNARY;
    }

    private static class ServiceSchema implements ProtoServiceDescriptorSupplier {
        private final Descriptors.ServiceDescriptor service;

        ServiceSchema(Descriptors.ServiceDescriptor service) {
            this.service = service;
        }

        @Override
        public Descriptors.FileDescriptor getFileDescriptor() {
            return service.getFile();
        }

        @Override
        public Descriptors.ServiceDescriptor getServiceDescriptor() {
            return service;
        }
    }

    private static final class MethodSchema extends ServiceSchema implements ProtoMethodDescriptorSupplier {
        private final Descriptors.MethodDescriptor method;

        MethodSchema(Descriptors.MethodDescriptor method) {
            super(method.getService());
            this.method = method;
        }

        @Override
        public Descriptors.MethodDescriptor getMethodDescriptor() {
            return method;
        }
    }
}
