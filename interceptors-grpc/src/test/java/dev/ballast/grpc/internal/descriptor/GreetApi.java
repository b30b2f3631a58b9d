package dev.ballast.grpc.internal.descriptor;

import com.google.common.io.Resources;
import com.google.protobuf.Descriptors.ServiceDescriptor;
import dev.ballast.grpc.Interceptors;
import java.io.IOException;
import java.io.UncheckedIOException;

/** The descriptor set that protoc writes for {@code src/test/descriptor-set}. */
public final class GreetApi {
    public static final String SERVICE = "ballast.greet.v1.GreetService";

    private GreetApi() {}

    public static byte[] descriptorSet() {
        try {
            return Resources.toByteArray(Resources.getResource("greet.binpb"));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static ServiceDescriptor service() {
        return Interceptors.readService(descriptorSet(), SERVICE);
    }
}
